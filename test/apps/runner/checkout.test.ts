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
      { id: 'tag', uses, with: { path: 'tag', ref: 'v1', 'sparse-checkout': 'a', 'ssh-key': 'x' } },
      { run: 'cd tag; ls; git describe; echo ${{ steps.tag.outputs.ref }} ${{ steps.tag.outputs.commit }}' },
    ],
  });
  expect(job.state.result, job.log()).toBe(Result.SUCCESS);
  expect(job.output(1)).toEqual(['own', 'wanted']);
  expect(job.output(3)).toEqual(['a', 'b', 'file.txt', 'main', '4', 'v1']);
  expect(job.output(4)).toContain('::warning::The built-in checkout does not use the input "ssh-key".');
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

test('what the checkout cannot honour fails its step', async () => {
  const cases = [
    [{ repository: 'acme/other' }, 'reads only acme/app'],
    [{ submodules: 'recursive' }, 'does not support submodules'],
    [{ lfs: true }, 'does not support lfs'],
    [{ path: '../beside' }, 'outside the workspace'],
    [{ ref: '--upload-pack=x' }, 'is not a branch'],
    [{ 'fetch-depth': 'all' }, 'must be a whole number'],
    [{ clean: 'maybe' }, 'must be true or false'],
  ] as const;
  const { job } = await runOne({ steps: cases.map(([inputs]) => ({ if: 'always()', uses, with: inputs })) });
  expect(job.results()).toEqual(cases.map(() => Result.FAILURE));
  expect(cases.map((_, index) => job.output(index))).toEqual(cases.map(([, text]) => [expect.stringContaining(text)]));
});
