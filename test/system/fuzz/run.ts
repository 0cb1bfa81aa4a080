/** `npm run fuzz`; see docs/internals/testing.md. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { fork } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { bundleModule } from '../../../scripts/bundles.ts';
import { generateInput, TARGET_NAMES } from './inputs.ts';

const HEAP_MB = 512;
const MAX_CPU_MS = 2000;
/** By the clock, for an input that never ends. */
const HANG_MS = 120_000;
const MAX_FINDINGS = 10;
const FOLDER = resolve('node_modules/.cache/belfry/fuzz');

function positive(text) {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('Expected a number above 0.');
  return Number(text);
}

function whole(text) {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Expected a whole number above 0.');
  return Number(text);
}

const options = new Command('fuzz')
  .addOption(new Option('--target <name>', 'what to fuzz; by default each in turn').choices(TARGET_NAMES))
  .option('--seed <n>', 'of the first input; random by default', whole)
  .option('--minutes <n>', 'for each target', positive, 1)
  .option('--inputs <n>', 'stop sooner, after so many inputs', whole)
  .parse()
  .opts();

/** A child process with a small heap. It is started again after an input has ended it. */
class Subject {
  #child;

  try(target, seed) {
    const child = (this.#child ??= fork(resolve(FOLDER, 'code/child.js'), {
      execArgv: [`--max-old-space-size=${HEAP_MB}`],
    }));
    return new Promise((resolve) => {
      const timer = setTimeout(() => child.kill('SIGKILL'), HANG_MS);
      const finish = (outcome) => {
        clearTimeout(timer);
        child.removeAllListeners('message').removeAllListeners('exit');
        resolve(outcome);
      };
      child.on('message', finish).on('exit', (code, signal) => {
        this.#child = undefined;
        finish({ fault: child.killed ? `No answer in ${HANG_MS / 1000} s.` : `The process died: ${signal ?? code}.` });
      });
      child.send({ target, seed });
    });
  }

  stop() {
    this.#child?.disconnect();
  }
}

function reportFinding(target, seed, fault) {
  const input = JSON.stringify(generateInput(target, seed), null, 2);
  const file = resolve(FOLDER, `${target}-${seed}.json`);
  writeFileSync(file, input);
  console.log(`${target}, seed ${seed}: ${fault}`);
  console.log(`  The input, which is whole in ${file}:\n${input.slice(0, 1500)}`);
  console.log(`  To see it again: npm run fuzz -- --target ${target} --seed ${seed} --inputs 1`);
  process.exitCode = 1;
}

async function fuzz(target, firstSeed) {
  const subject = new Subject();
  const end = performance.now() + options.minutes * 60_000;
  const counts = { tried: 0, accepted: 0, findings: 0 };
  let slowest = { cpuMs: 0, seed: firstSeed };
  while (performance.now() < end && counts.tried !== options.inputs && counts.findings < MAX_FINDINGS) {
    const seed = firstSeed + counts.tried++;
    const { accepted, fault, cpuMs = 0 } = await subject.try(target, seed);
    if (accepted) counts.accepted++;
    if (cpuMs > slowest.cpuMs) slowest = { cpuMs, seed };
    if (!fault && cpuMs <= MAX_CPU_MS) continue;
    counts.findings++;
    reportFinding(target, seed, fault ?? `It took ${cpuMs.toFixed(0)} ms of CPU time.`);
  }
  subject.stop();
  const share = ((100 * counts.accepted) / counts.tried).toFixed(0);
  console.log(
    `${target}: ${counts.tried} inputs from seed ${firstSeed}, ${share}% accepted, ${counts.findings} finding(s); ` +
      `the slowest took ${slowest.cpuMs.toFixed(0)} ms (seed ${slowest.seed})`,
  );
}

await bundleModule('test/system/fuzz/child.ts', resolve(FOLDER, 'code'));
const firstSeed = options.seed ?? randomInt(1, 1e9);
for (const target of options.target ? [options.target] : TARGET_NAMES) await fuzz(target, firstSeed);
