// The real cache actions, on the runner of `belfry serve`.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { actionsUrl, lacksActions } from './actions.ts';
import { startBelfry } from './belfry.ts';
import { addPlainRepo } from './plain-repo.ts';

const WORKFLOW = '.belfry/workflows/build.yml';

/** Starts a server with a repo of one job. `run` runs that job to its end, and answers with its log. */
async function setUp(steps, files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-cache-')));
  const cleanUp = [() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 })];
  onTestFinished(async () => {
    for (const step of cleanUp.reverse()) await step();
  });
  const belfry = await startBelfry(join(dir, 'belfry'), cleanUp, [], actionsUrl());
  const workflow = stringify({ on: 'workflow_dispatch', jobs: { build: { 'runs-on': 'self-hosted', steps } } });
  await addPlainRepo(belfry, join(dir, 'app'), { [WORKFLOW]: workflow, ...files });
  return {
    home: join(dir, 'belfry'),
    keys: async () => (await belfry.cli('get', 'caches', '--repo', 'acme/app')).map(({ key }) => key),
    async run() {
      const { id } = await belfry.api('POST', '/runs/acme/app', { workflow: WORKFLOW });
      const { log, status } = (await belfry.finished('acme/app', id)).jobs.build;
      expect(status, log).toBe('success');
      expect(log).not.toMatch(/^::(warning|error)/m);
      return log;
    },
  };
}

test.skipIf(lacksActions('actions/cache'))(
  'actions/cache, its restore and its save carry files to the next run',
  async () => {
    const { run, keys } = await setUp([
      {
        id: 'deps',
        uses: 'actions/cache@v5',
        with: { path: '${{ github.workspace }}/deps', key: 'deps-1', 'upload-chunk-size': 1_000_001 },
      },
      {
        if: "steps.deps.outputs.cache-hit != 'true'",
        run: 'mkdir deps; head -c 9000000 /dev/urandom > deps/blob; cksum < deps/blob > deps/sum',
      },
      { run: 'test "$(cksum < deps/blob)" = "$(cat deps/sum)"; echo "> hit=${{ steps.deps.outputs.cache-hit }}"' },
      {
        id: 'count',
        uses: 'actions/cache/restore@v5',
        with: { path: 'runs.txt', key: 'runs-${{ github.run_number }}', 'restore-keys': 'other-\nruns-' },
      },
      { run: 'printf x >> runs.txt; echo "> $(cat runs.txt) from=${{ steps.count.outputs.cache-matched-key }}"' },
      { uses: 'actions/cache/save@v5', with: { path: 'runs.txt', key: 'runs-${{ github.run_number }}' } },
    ]);
    expect((await run()).match(/^> .*/gm)).toEqual(['> hit=', '> x from=']);
    expect((await run()).match(/^> .*/gm)).toEqual(['> hit=true', '> xx from=runs-1']);
    expect(await keys()).toEqual(['runs-2', 'deps-1', 'runs-1']);
  },
);

// The library picks its protocol by this variable, which a workflow cannot set. It makes no request to that address.
test.skipIf(lacksActions('actions/cache'))(
  'the library uses the service when GITHUB_SERVER_URL names GitHub',
  async () => {
    const env = { NODE_OPTIONS: '--require ./as-github.cjs' };
    const inputs = { path: 'file.txt', key: 'key' };
    const { run } = await setUp(
      [
        { run: 'echo saved > file.txt' },
        { uses: 'actions/cache/save@v4', with: inputs, env },
        { run: 'rm file.txt' },
        { uses: 'actions/cache/restore@v4', with: inputs, env },
        { run: 'echo "> $(cat file.txt)"' },
      ],
      { 'as-github.cjs': "console.log('>', (process.env.GITHUB_SERVER_URL = 'https://github.com'));" },
    );
    expect((await run()).match(/^> .*/gm)).toEqual(['> https://github.com', '> https://github.com', '> saved']);
  },
);

test.skipIf(lacksActions('actions/setup-node'))("setup-node's cache input keeps npm's cache", async () => {
  const { run, keys, home } = await setUp(
    [
      { id: 'node', uses: 'actions/setup-node@v7', with: { cache: 'npm' } },
      {
        run: 'mkdir -p ~/.npm; printf x >> ~/.npm/mark; echo "> $(cat ~/.npm/mark) ${{ steps.node.outputs.cache-hit }}"',
      },
    ],
    { 'package-lock.json': '{}', '.npmrc': 'update-notifier=false\noffline=true\n' },
  );
  expect(await run()).toMatch(/^> x false$/m);
  rmSync(join(home, '.npm'), { recursive: true });
  expect(await run()).toMatch(/^> xx true$/m);
  expect(await keys()).toEqual([expect.stringMatching(/^node-cache-.*-npm-/)]);
});
