import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';

/** Runs the import rules on a project of just these files, and returns what they report. */
function violations(files) {
  const project = mkdtempSync(join(tmpdir(), 'belfry-layers-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), text);
  }
  const args = [resolve('node_modules/.bin/depcruise'), '--config', resolve('scripts/layers.js'), '-T', 'json', '.'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: project, encoding: 'utf8' });
  return JSON.parse(stdout).summary.violations.map(({ rule, from }) => `${rule.name} ${from}`);
}

it('refuses each kind of import that breaks the layers, and no other', () => {
  const found = violations({
    'lib/base/low.ts': 'export type Low = string;',
    'lib/apps/high.ts': "import '../base/low.ts'; export type High = string;",
    'lib/base/type.ts': "import type { High } from '../apps/high.ts'; export type Up = High;",
    'lib/server/lazy.ts': "await import('../apps/high.ts');",
    'lib/tenants/a.ts': "import type { B } from './b.ts'; export type A = B[];",
    'lib/tenants/b.ts': "import type { A } from './a.ts'; export type B = { a: A };",
    'lib/loose.ts': '',
    'lib/apps/uses-loose.ts': "import '../loose.ts';",
    'lib/apps/local/serve.ts': "import '../../../functions/api.ts';",
    'lib/apps/cli/main.ts': "import '../../../functions/api.ts';",
    'functions/api.ts': "import '../lib/apps/high.ts';",
    'cdk/stack.ts': "import '../lib/server/lazy.ts';",
  });
  expect(found.sort()).toEqual([
    'no-cycle lib/tenants/a.ts',
    'no-file-outside-the-layers lib/apps/uses-loose.ts',
    'no-upward-import cdk/stack.ts',
    'no-upward-import functions/api.ts',
    'no-upward-import lib/base/type.ts',
    'no-upward-import lib/server/lazy.ts',
    'only-local-mode-imports-functions lib/apps/cli/main.ts',
  ]);
});
