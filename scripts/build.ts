// Builds dist/. With arguments, only those parts: `npm run build -- cli`. With `--if-changed`, only if it is stale.
import { execFile } from 'node:child_process';
import { rm, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { FUNCTIONS } from '../lib/platform/aws/resources.ts';
import { bundleBuiltins, bundleFunction, bundleModule } from './bundles.ts';
import { bundleConsole } from './console.ts';
import { fingerprint, FINGERPRINT_FILE, isBuilt } from './fingerprint.js';

const PARTS: Record<string, () => Promise<void>[]> = {
  cli: () => [bundleModule('lib/apps/cli/main.ts', 'dist/cli')],
  builtins: () => [bundleBuiltins('dist/builtins')],
  console: () => [bundleConsole(resolve('dist/console'))],
  functions: () =>
    Object.values(FUNCTIONS).map(async ({ entry }) => {
      await bundleFunction(`functions/${entry}.ts`, `dist/functions/${entry}`);
      if (entry === FUNCTIONS.api.entry) await bundleConsole(resolve(`dist/functions/${entry}/console`));
      if (entry === FUNCTIONS.runnerService.entry) await bundleBuiltins(`dist/functions/${entry}/builtins`);
    }),
  cdk: () => [bundleModule('cdk/index.ts', 'dist/cdk'), declareTypes()],
};

async function declareTypes(): Promise<void> {
  const tsc = fileURLToPath(import.meta.resolve('typescript/bin/tsc'));
  await promisify(execFile)(process.execPath, [tsc, '--project', 'cdk/tsconfig.types.json']).catch(
    (cause: { stdout: string }) => {
      throw new Error(`The construct's type declarations failed:\n${cause.stdout}`, { cause });
    },
  );
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { values, positionals: asked } = parseArgs({
  options: { 'if-changed': { type: 'boolean' } },
  allowPositionals: true,
});
// npm prepares twice to install from git, and some versions do so to pack even when told to run no scripts.
if (values['if-changed'] && isBuilt()) process.exit();
// Taken first: a file saved during the build must cause another.
const sources = fingerprint();
await rm(FINGERPRINT_FILE, { force: true });

const results = await Promise.allSettled(
  (asked.length > 0 ? asked : Object.keys(PARTS)).flatMap(
    (name) => PARTS[name]?.() ?? Promise.reject(new Error(`"${name}" is none of ${Object.keys(PARTS).join(', ')}`)),
  ),
);
const failures = results.flatMap((result) => (result.status === 'rejected' ? [(result.reason as Error).message] : []));
for (const failure of new Set(failures)) console.error(failure);
if (failures.length > 0) process.exitCode = 1;
else if (asked.length === 0) await writeFile(FINGERPRINT_FILE, sources);
