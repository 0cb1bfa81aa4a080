/**
 * How much a large cache adds to the memory of `belfry runner`, while the real actions save and restore it. It needs
 * Linux, five times the cache's size on disk, and the git repository of the action at `$ACTIONS_DIR/actions/cache`.
 */
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stringify } from 'yaml';
import { startBelfry } from '../system/peers/belfry.ts';
import { addPlainRepo } from '../system/peers/plain-repo.ts';
import { bareEnvironment, eventually, startDaemon } from '../system/peers/processes.ts';

const BYTES = 2 ** 30;
const TARGET_MB = 150;
const WORKFLOW = '.belfry/workflows/cache.yml';
const CACHE = { path: 'blob', key: 'blob-${{ inputs.bytes }}' };
const STEPS = [
  // The parent of a step's shell is the runner.
  { run: 'echo "runner=$PPID"; head -c ${{ inputs.bytes }} /dev/urandom > blob; cksum < blob > sum' },
  { uses: 'actions/cache/save@v5', with: CACHE },
  { run: 'rm blob' },
  { uses: 'actions/cache/restore@v5', with: { ...CACHE, 'fail-on-cache-miss': true } },
  { run: 'test "$(cksum < blob)" = "$(cat sum)"' },
];

export async function* measure() {
  const { ACTIONS_DIR } = process.env;
  if (!ACTIONS_DIR) throw new Error('Set ACTIONS_DIR to a folder that holds the repository actions/cache.');
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-bench-')));
  const cleanUp = [() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 })];
  try {
    const belfry = await startBelfry(join(dir, 'server'), cleanUp, ['--no-runner']);
    const on = { workflow_dispatch: { inputs: { bytes: {} } } };
    const workflow = stringify({ on, jobs: { build: { 'runs-on': 'self-hosted', steps: STEPS } } });
    await addPlainRepo(belfry, join(dir, 'app'), { [WORKFLOW]: workflow });
    const { token } = await belfry.api('POST', '/runners/registrations', {});
    const flags = ['--url', belfry.url, '--actions-url', pathToFileURL(resolve(ACTIONS_DIR)).href];
    const env = bareEnvironment(dir, { BELFRY_RUNNER_TOKEN: token });
    cleanUp.push(startDaemon(process.execPath, [resolve('bin/belfry.js'), 'runner', ...flags], { env }).stop);

    const small = await memoryAfterJob(belfry, 1024);
    const large = await memoryAfterJob(belfry, BYTES);
    const added = large.peak - small.resident;
    yield {
      measure: 'What saving and restoring a cache of 1 GiB adds to the runner, peak resident',
      value: `${added} MB`,
      comparison: `After the same job with 1 KiB: ${small.resident} MB; the peak: ${large.peak} MB`,
      target: `Under ${TARGET_MB} MB`,
      met: added < TARGET_MB,
    };
  } finally {
    for (const step of cleanUp.reverse()) await step();
  }
}

async function memoryAfterJob(belfry, bytes) {
  const { id } = await belfry.api('POST', '/runs/acme/app', { workflow: WORKFLOW, inputs: { bytes: String(bytes) } });
  const hasEnded = async () => assert.ok((await belfry.api('GET', `/runs/acme/app/${id}`)).finished_at > 0);
  await eventually(hasEnded, { timeLimit: 900_000, interval: 1000 });
  const { status, log } = (await belfry.finished('acme/app', id)).jobs.build;
  assert.equal(status, 'success', log);
  const [, pid] = /^runner=(\d+)$/m.exec(log);
  assert.match(readFileSync(`/proc/${pid}/cmdline`, 'utf8'), /belfry\.js\0runner\0/);
  const report = readFileSync(`/proc/${pid}/status`, 'utf8');
  const megabytes = (field) => Math.round((new RegExp(`${field}:\\s+(\\d+) kB`).exec(report)[1] * 1024) / 1e6);
  return { resident: megabytes('VmRSS'), peak: megabytes('VmHWM') };
}
