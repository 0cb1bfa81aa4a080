import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { fakeServer, GRANT_TOKEN, runOne } from './fake-server.ts';

const uses = 'actions/checkout@v4';

test('a checkout step takes the place of the automatic one, and honours its inputs', async () => {
  const server = await fakeServer();
  const tagged = server.commit({ 'a/1': '', 'b/2': '' });
  const job = await server.run({
    steps: [
      { uses, with: { path: 'own', repository: 'Acme/App' } },
      {
        run: `ls; cd own; cat file.txt; git fetch -q origin main; grep -r ${btoa(`x-access-token:${GRANT_TOKEN}`)} . || touch stray`,
      },
      { uses, with: { path: 'own', ref: 'main', 'fetch-depth': 0, 'persist-credentials': false } },
      {
        run: 'cd own; ls; git branch --show-current; git rev-list --count HEAD; git tag; ! git fetch -q 2> /dev/null',
        env: { GIT_TERMINAL_PROMPT: 0 },
      },
      { id: 'tag', uses, with: { path: 'tag', ref: 'v1', 'sparse-checkout': 'a', 'ssh-key': 'x', depth: 1 } },
      { run: 'cd tag; ls; git describe; echo ${{ steps.tag.outputs.ref }} ${{ steps.tag.outputs.commit }}' },
    ],
  });
  expect(job.state.result, job.log()).toBe(Result.SUCCESS);
  expect(job.output(1)).toEqual(['own', 'wanted']);
  expect(job.output(3)).toEqual(['a', 'b', 'file.txt', 'main', '4', 'v1']);
  expect(job.output(4)).toContain('::warning::The built-in checkout does not use the input "depth".');
  expect(job.output(4)).toContain('::warning::The input "ssh-key" is not used, because this repo is on no git host.');
  expect(job.output(5)).toEqual(['a', 'file.txt', 'v1', `refs/tags/v1 ${tagged}`]);
});

test('of a branch and a tag with one name, the branch is checked out', async () => {
  const server = await fakeServer();
  server.commit({ 'file.txt': 'tagged' }, 'stable');
  server.git(['branch', 'stable', server.sha]);
  const job = await server.run({
    steps: [{ uses, with: { ref: 'stable' } }, { run: 'cat file.txt; git symbolic-ref HEAD' }],
  });
  expect(job.output(1), job.log()).toEqual(['wanted', 'refs/heads/stable']);
});

test('lfs says so if git-lfs is missing', async () => {
  const server = await fakeServer();
  symlinkSync(execFileSync('sh', ['-c', 'command -v git']).toString().trim(), join(server.root, 'git'));
  const job = await server.run({ steps: [{ uses, with: { lfs: true } }] }, {}, { env: { PATH: server.root } });
  expect(job.output(0).at(-1)).toContain('"lfs" needs the program git-lfs');
});

test('what the checkout cannot honour fails its step', async () => {
  const cases = [
    [{ repository: 'acme/other' }, 'say where acme/other is with "github-server-url"'],
    [{ repository: 'acme/../other' }, 'must be written as OWNER/NAME'],
    [{ repository: 'other' }, 'must be written as OWNER/NAME'],
    [{ 'github-server-url': 'file:///srv' }, 'must be an address such as'],
    [{ submodules: 'yes' }, 'must be true, false or recursive'],
    [{ filter: 'none' }, "must be one of git's filters"],
    [{ 'ssh-key': 'x', 'ssh-user': '-v' }, 'must be the name of an account'],
    [{ path: '../beside' }, 'outside the workspace'],
    [{ ref: '--upload-pack=x' }, 'is not a branch'],
    [{ 'fetch-depth': 'all' }, 'must be a whole number'],
    [{ clean: 'maybe' }, 'must be true or false'],
  ] as const;
  const { job } = await runOne({ steps: cases.map(([inputs]) => ({ if: 'always()', uses, with: inputs })) });
  expect(job.results()).toEqual(cases.map(() => Result.FAILURE));
  expect(cases.map((_, index) => job.output(index).at(-1))).toEqual(
    cases.map(([, text]) => expect.stringContaining(text)),
  );
});
