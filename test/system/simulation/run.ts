/** `npm run simulate`; see docs/internals/testing.md. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { range } from '../../../lib/base/collections.ts';
import { BUGS } from './bugs.ts';
import { prepare } from './launch.ts';

function whole(text) {
  if (!/^[1-9]\d{0,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number above 0.');
  return Number(text);
}

const { slots, minutes, repos, bug, calm, trace, ...options } = new Command('simulate')
  .option('--slots <n>', 'run episodes until so many slots have been checked', whole, 100_000)
  .option('--seed <n>', 'of the first episode; random by default', whole)
  .option('--minutes <n>', 'of faults in each episode', whole, 180)
  .option('--repos <n>', 'in each episode, with five schedules each', whole, 10)
  .addOption(new Option('--bug <name>', 'plant this bug first').choices(Object.keys(BUGS)))
  .option('--calm', 'inject no faults, and allow no lateness')
  .option('--trace', 'print every call and log line')
  .parse()
  .opts();

const simulate = await prepare(bug);
const totals = { counts: { slots: 0 }, outcomes: {}, alerts: {}, faults: {} };
const firstSeed = options.seed ?? randomInt(1, 1e9);
let nextSeed = firstSeed;

async function runEpisodes() {
  while (totals.counts.slots < slots && !process.exitCode) {
    const seed = nextSeed++;
    const result = await simulate({ seed, minutes, repos, isCalm: calm, trace });
    for (const [group, total] of Object.entries(totals)) {
      for (const [name, count] of Object.entries(result[group])) total[name] = (total[name] ?? 0) + count;
    }
    const { violations, counts } = result;
    console.log(`seed ${seed}: ${counts.slots} slots, ${violations.length} violation(s)`);
    if (violations.length === 0) continue;
    process.exitCode = 1;
    for (const violation of violations.slice(0, 20)) console.log(`  ${violation}`);
    const flags = `--minutes ${minutes} --repos ${repos}${bug ? ` --bug ${bug}` : ''}${calm ? ' --calm' : ''}`;
    console.log(`  To see it again: npm run simulate -- --seed ${seed} --slots 1 ${flags} --trace`);
  }
}

await Promise.all(range(slots === 1 ? 1 : availableParallelism()).map(runEpisodes));
console.log(`Seeds ${firstSeed} to ${nextSeed - 1}, in ${(performance.now() / 1000).toFixed(0)} s:`, totals);
