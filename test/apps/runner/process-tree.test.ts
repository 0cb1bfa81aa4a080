import { build } from 'esbuild';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HOUR, systemClock } from '../../../lib/base/clock.ts';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { fakeServer, runOne, until } from './fake-server.ts';

const CHILDREN = `
sleep 100 & echo "pid $!"
setsid sleep 100 & echo "pid $!"
(setsid sleep 100 & echo "pid $!")
(env -i sleep 100 & echo "pid $!")
`;

const pidsOf = (job) => job.rows.flatMap((row) => /^pid (\d+)$/.exec(row)?.[1] ?? []);
const isAlive = (pid) => existsSync(`/proc/${pid}`) && !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');

describe.runIf(process.platform === 'linux')("a job's processes", () => {
  test.each([
    ['cancel', ({ job }) => (job.cancelled = true), Result.CANCELLED, 'The job was cancelled.'],
    ['timeout', ({ clock }) => (clock.now = () => Date.now() + HOUR), Result.FAILURE, 'The job timed out after 30m'],
    ['stop', ({ runner }) => runner.stop(), Result.FAILURE, 'The runner was stopped.'],
  ])('all end on %s', async (_, interrupt, result, message) => {
    const server = await fakeServer();
    const run = `trap 'echo terminated' TERM${CHILDREN}env -i setsid sleep 100 & echo "pid $!"; wait`;
    const job = server.queue({ 'timeout-minutes': 30, steps: [{ run }, { run: 'true' }] });
    const clock = { ...systemClock };
    const runner = await server.start({ clock });
    await until(() => pidsOf(job).length === 5);
    expect(pidsOf(job).filter(isAlive)).toHaveLength(5);

    await interrupt({ job, clock, runner });
    expect(await job.result()).toBe(result);
    expect(pidsOf(job).filter(isAlive)).toEqual([]);
    expect(job.state.steps.map((step) => step.result)).toEqual([result, Result.SKIPPED]);
    expect(job.rows).toEqual(expect.arrayContaining(['terminated', expect.stringContaining(message)]));
  });

  test('outlive their step without holding it up, and end with the job even if they ignore SIGTERM', async () => {
    const { job } = await runOne({
      steps: [{ run: `trap '' TERM${CHILDREN}sleep 100 & echo $! > pid` }, { run: 'kill -0 "$(cat pid)"' }],
    });
    expect(job.state.result).toBe(Result.SUCCESS);
    expect(pidsOf(job)).toHaveLength(4);
    expect(pidsOf(job).filter(isAlive)).toEqual([]);
  });

  test("end when a step's own time is up", async () => {
    const { job } = await runOne({ steps: [{ run: 'sleep 100', 'timeout-minutes': 0.001 }] });
    expect(job.state.result).toBe(Result.FAILURE);
    expect(job.output(0).join('\n')).toContain('The step timed out');
  });

  test('are cleared away by the next start, after their runner was killed', async () => {
    const server = await fakeServer();
    const job = server.queue({ steps: [{ run: 'echo "pid $$"; exec sleep 100' }] });
    const options = {
      url: server.url,
      dir: server.dir,
      name: 'doomed',
      labels: ['linux'],
      registrationToken: 'invitation',
    };
    const source = join(server.root, 'runner.cjs');
    const entryPoints = [join(import.meta.dirname, '../../../lib/apps/runner/runner.ts')];
    await build({ entryPoints, outfile: source, bundle: true, platform: 'node' });
    const program = `import('${source}').then(({ startRunner }) => startRunner(${JSON.stringify(options)}))`;
    const doomed = spawn(process.execPath, ['-e', program], { stdio: 'ignore' });
    await until(() => pidsOf(job).length === 1).finally(() => doomed.kill('SIGKILL'));
    await once(doomed, 'exit');
    expect(pidsOf(job).filter(isAlive)).toHaveLength(1);

    await server.start();
    expect(pidsOf(job).filter(isAlive)).toEqual([]);
    expect(readdirSync(join(server.dir, 'jobs'))).toEqual([]);
  });
});
