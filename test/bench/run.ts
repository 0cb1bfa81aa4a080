/** `npm run bench [-- NAME…]` prints a Markdown table. A missed target is shown, and fails nothing. */
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundleModule } from '../../scripts/bundles.ts';

const BENCHMARKS = ['lone', 'herd', 'hung-host', 'requests', 'tick', 'next-fire', 'cold-import'];
/** These need a program besides Node, so they run only when named. */
const ON_REQUEST = ['gitea-cron', 'cache'];
const ALL = [...BENCHMARKS, ...ON_REQUEST];

const names = process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS;
const unknown = names.find((name) => !ALL.includes(name));
if (unknown) throw new Error(`there is no benchmark "${unknown}"; there are ${ALL.join(', ')}`);

console.log(`Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0].model}\n`);
console.log('| Measure | Result | Comparison | Target |\n|---|---|---|---|');
for (const name of names) {
  const folder = resolve('node_modules/.cache/belfry/bench');
  await bundleModule(`test/bench/${name}.ts`, folder);
  // A process for each, so that none profits from what another has warmed up.
  const source = `
    const { measure } = await import(${JSON.stringify(pathToFileURL(resolve(folder, `${name}.js`)))});
    for await (const { measure: what, value, comparison, target, met } of await measure()) {
      console.log('|', [what, value, comparison, (met ? '' : '**Missed:** ') + target].join(' | '), '|');
    }`;
  const { status } = spawnSync(process.execPath, ['--input-type=module', '--eval', source], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
