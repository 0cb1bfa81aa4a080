import { range } from '../../../../lib/base/collections.ts';

const TOKENS = ['(', ')', '[', ']', '.*', '.a', "'", "''", '!', '&&', ' == 1', ',', '${{', '}}', '{0}', 'toJSON('];
const OUTPUTS = ['text', 'list', 'map', 'deep'].map((name) => `needs.first.outputs.${name}`);

/** A workflow with costly expressions in some of the places that take one, and the outputs that they read. */
export function expressionsInput(random) {
  const { pick, oneOf, size } = random;
  const alphabet = pick(['a', 'ab', 'aı', 'ΐß', '"\\\n', "{}$'", '1', ' ']);
  const item = () => pick([0, 1.5, 'a', [], {}, { a: 1, b: [2] }, [[1]]]);
  const repeated = item();
  const outputs = {
    text: random.text(1_000_000, alphabet),
    list: JSON.stringify(random.list(100_000, () => repeated)),
    map: JSON.stringify(Object.fromEntries(random.list(60_000, (n) => [`k${n}`, n]))),
    deep: JSON.stringify(
      range(size(30)).reduce(
        (inner) => [inner],
        random.list(100_000, () => 0),
      ),
    ),
  };

  const expression = (depth, leaves) => {
    const inner = () => expression(depth - 1, leaves);
    const leaf = () => expression(0, leaves);
    const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
    if (depth <= 0) {
      return oneOf(
        () => pick(leaves),
        () => pick(leaves),
        () => quoted(random.text(300, alphabet)),
        () => pick(['0', '1.5', '1e308', '0xff', 'true', 'null', 'NaN', "''"]),
      );
    }
    const grow = () => `format('${'{0}'.repeat(size(30))}', ${inner()})`;
    return oneOf(
      grow,
      grow,
      () => `format('{0}b{0}', ${inner()})`,
      () => `toJSON(${inner()})`,
      () => `fromJSON(toJSON(${inner()}))`,
      () => `fromJSON(format('[{0}1${pick(['', ','])}]', format('${'{0},'.repeat(size(100))}', toJSON(${inner()}))))`,
      () => `join(${leaf()}, ${inner()})`,
      () => `${pick(['contains', 'startsWith', 'endsWith'])}(${inner()}, ${depth < 4 ? inner() : leaf()})`,
      () => `contains(${leaf()}, ${inner()})`,
      () => `(${inner()} ${pick(['==', '!=', '<', '>=', '&&', '||'])} ${leaf()})`,
      () => `(${inner()})${pick(['.*', '.*.a', '.*.*', '[0]', '.missing', '.*[1]'])}`,
      () => `(${leaf()})${pick(['', '.*'])}[${inner()}]`,
      () => `case(!${leaf()}, ${leaf()}, ${inner()})`,
    );
  };
  const template = (leaves) => {
    const source = expression(random.between(0, size(9)), leaves);
    // A small result passes every limit on length, so only the budget can stop the work behind it.
    const text = `\${{ ${random.chance(0.6) ? `!(${source}) && 'a' || 'b'` : source} }}`;
    const copies = random.chance(0.3) ? Math.min(size(1000), Math.ceil(20_000 / text.length)) : 1;
    return random.mutate(text.repeat(copies), TOKENS, 0.08);
  };
  const everywhere = ['github.event', 'github.ref', 'vars.TEXT', 'inputs.text'];
  const inJob = [...everywhere, ...OUTPUTS, ...OUTPUTS.slice(1).map((name) => `fromJSON(${name})`), 'needs'];
  const inLeg = [...inJob, 'matrix', 'matrix.a', 'strategy.job-index'];
  const sometimes = (makers) =>
    Object.fromEntries(Object.entries(makers).flatMap(([key, make]) => (random.chance(0.25) ? [[key, make()]] : [])));

  const matrix = {
    a: random.list(16, (n) => n),
    b: random.list(16, (n) => n),
    ...sometimes({
      c: () => [template(inJob)],
      include: () => random.list(1000, (n) => ({ a: n % 16, [`k${n % 50}`]: item() })),
      exclude: () => random.list(1000, (n) => ({ a: 16 + n })),
    }),
  };
  const step = { run: 'make', ...sometimes({ name: () => template(inLeg), run: () => template(inLeg) }) };
  const job = {
    needs: 'first',
    strategy: { matrix },
    ...sometimes({ name: () => template(inLeg), if: () => template(inJob), concurrency: () => template(inLeg) }),
    ...(random.chance(0.2)
      ? { uses: './.belfry/workflows/called.yml', with: { text: template(inLeg) }, secrets: { key: template(inLeg) } }
      : {
          'runs-on': random.chance(0.2) ? template(inLeg) : 'linux',
          steps: `STEPS`,
          ...sometimes({ env: () => ({ A: template(inLeg) }), outputs: () => ({ a: template(inLeg) }) }),
        }),
  };
  const top = sometimes({ 'run-name': () => template(everywhere), concurrency: () => template(everywhere) });
  // Aliases make many steps and jobs from few bytes.
  const steps = `[&step ${JSON.stringify(step)}${', *step'.repeat(size(300) - 1)}]`;
  const workflow = [
    'on: { workflow_dispatch: { inputs: { text: {} } } }',
    ...Object.entries(top).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
    'jobs:',
    '  first: { runs-on: linux, steps: [run: make] }',
    `  job: &job ${JSON.stringify(job).replace('"STEPS"', () => steps)}`,
    ...range(random.chance(0.5) ? 0 : size(200)).map((n) => `  copy${n}: *job`),
  ].join('\n');
  return { workflow: random.mutate(workflow, ['*job', '&job ', '[', '{', '\n  ', '- ', '? '], 0.08), outputs };
}
