// The layers of lib/, and the import rules that follow from their order. `npm run lint` checks them with dependency-cruiser.

/** Lowest first. A layer may import itself and the layers before it. */
export const LAYERS = ['base', 'formats', 'platform', 'tenants', 'execution', 'scheduling', 'server', 'apps'];

/** The code outside lib/, each with the highest layer that it may import. */
const OUTSIDE = { functions: 'server', cdk: 'platform' };

function importsAbove(layer, from) {
  const higher = LAYERS.slice(LAYERS.indexOf(layer) + 1);
  return {
    name: 'no-upward-import',
    comment: `${from}/ may import no layer above lib/${layer}/. Move the shared code down, or pass it in as an argument.`,
    from: { path: `^${from}/` },
    to: { path: `^lib/(${higher.join('|')})/` },
  };
}

const rules = [
  ...LAYERS.slice(0, -1).map((layer) => importsAbove(layer, `lib/${layer}`)),
  ...Object.entries(OUTSIDE).map(([folder, layer]) => importsAbove(layer, folder)),
  {
    name: 'no-cycle',
    comment:
      'These files import each other. Move what they share into a file of its own, or pass it in as an argument.',
    from: {},
    to: { circular: true },
  },
  {
    name: 'no-file-outside-the-layers',
    comment: 'Every file of lib/ belongs in one of the layers that scripts/layers.js lists.',
    from: {},
    to: { path: '^lib/', pathNot: `^lib/(${LAYERS.join('|')})/` },
  },
  {
    name: 'only-local-mode-imports-functions',
    comment: 'The handlers stand on top of lib/. Only local mode, which runs them in place of Lambda, imports them.',
    from: { pathNot: '^(functions|lib/apps/local)/' },
    to: { path: '^functions/' },
  },
  {
    name: 'only-the-stack-imports-cdk',
    comment: 'Code that runs on Lambda or on a runner must not depend on the stack, the build or the tests.',
    from: { path: '^(lib|functions)/' },
    to: { path: '^(cdk|scripts|test)/' },
  },
];

export default {
  forbidden: rules.map((rule) => ({ ...rule, severity: 'error' })),
  options: {
    includeOnly: '^(cdk|functions|lib|scripts|test)/',
    // An import of a type counts too: it ties the two files together for whoever reads them.
    tsPreCompilationDeps: true,
  },
};
