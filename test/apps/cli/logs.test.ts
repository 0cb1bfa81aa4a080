import { expect, test } from 'vitest';
import { LOG_HEADERS } from '../../../lib/server/api/shapes.ts';
import { scripted } from './support.ts';

const job = (id, status, reason = '') => ({ id, name: id, status, reason });
const run = (status, ...jobs) => Response.json({ id: 900, number: 7, status, error: '', jobs });
const log = (text, next, complete) =>
  new Response(text, { headers: { [LOG_HEADERS.next]: String(next), [LOG_HEADERS.complete]: String(complete) } });
const unavailable = () => Response.json({ message: 'Service Unavailable' }, { status: 503 });

/** Answers each request with the next reply, and notes what was asked after the run's own path. */
async function logs(flags, ...replies) {
  const { requests, ...result } = await scripted(`logs -r a/b --run 7${flags}`, () => replies.shift() ?? unavailable());
  return { ...result, asked: requests.map(({ url }) => url.split('/a/b/7')[1]) };
}

test('following outlasts a transient failure and prints each line once', async () => {
  const result = await logs(
    ' --follow',
    ...[
      run('running', job('a', 'running')),
      log('one\n', 1, false),
      unavailable(),
      unavailable(),
      log('', 1, false),
      unavailable(),
    ],
    ...[run('success', job('a', 'success'), job('b', 'success')), log('two\n', 2, true), log('\x1b[31mred\n', 1, true)],
  );
  expect(result.stdout).toBe('==> a <==\none\ntwo\n\n==> b <==\n\x1b[31mred\x1b[0m\n');
  expect(result.asked.slice(-2)).toEqual(['/jobs/a/log?from=1', '/jobs/b/log?from=0']);
  expect(result.code).toBe(0);
});

test('following gives up on a failure that lasts, and at once on a refusal', async () => {
  const lasting = await logs(' -f', run('queued'));
  expect(lasting).toMatchObject({ code: 1, stderr: expect.stringMatching(/^warning: .*5m\.\nerror: .*503.*\n$/) });
  const removed = await logs(' -f', run('queued'), Response.json({ error: 'No such run.' }, { status: 404 }));
  expect(removed).toMatchObject({ code: 1, stderr: 'error: No such run.\n' });
});

test.each([
  ['success', 0],
  ['skipped', 0],
  ['failure', 1],
  ['cancelled', 1],
])('following a run that ends as %s exits %i', async (status, code) => {
  expect(await logs(' -f', run('queued'), run(status))).toMatchObject({
    code,
    stderr: expect.stringContaining(status),
  });
});

test('without --follow it reads every page there is, says why a job waits, and returns', async () => {
  const result = await logs(
    '',
    run('running', job('a', 'running'), job('b', 'queued', 'No runner has the label gpu.')),
    ...[log('one\n', 1, false), log('two\n', 2, false), log('', 2, false)],
  );
  expect(result).toMatchObject({ code: 0, stdout: '==> a <==\none\ntwo\n' });
  expect(result.stderr).toMatch(/label gpu.*\n.*--follow/);
});

test('an unknown job is refused with the ones there are', async () => {
  const result = await logs(' --job x', run('success', job('a', 'success'), job('b', 'success')));
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('Its jobs are: a, b.') });
});

test.each([
  ['', '==> build.0 <==\nzero\n\n==> build.1 <==\none\n'],
  [' --job build', '==> build.0 <==\nzero\n\n==> build.1 <==\none\n'],
  [' --job build.0', 'zero\n'],
])('following%s waits for a placeholder to give way to its jobs', async (flags, stdout) => {
  const expanded = run('success', job('build.0', 'success'), job('build.1', 'success'));
  const replies = [run('running', job('build', 'queued')), expanded, log('zero\n', 1, true), log('one\n', 1, true)];
  expect(await logs(` -f${flags}`, ...replies)).toMatchObject({ code: 0, stdout });
});

test('following stays with a job when another starts ahead of it in the list', async () => {
  const result = await logs(
    ' -f',
    ...[run('running', job('a', 'queued'), job('b', 'running')), log('b1\n', 1, false), log('', 1, false)],
    ...[run('success', job('a.0', 'success'), job('b', 'success')), log('b2\n', 2, true), log('a1\n', 1, true)],
  );
  expect(result.stdout).toBe('==> b <==\nb1\nb2\n\n==> a.0 <==\na1\n');
});

test.each([
  ['::group::Run make\nok\n::endgroup::\n', '> Run make\nok\n'],
  ['::endgroup::\n', ''],
  ['::error file=a%2Cb.ts,line=3,col=1,title=Lint::50%25%0Aoff::x\n', 'Error: a,b.ts:3:1: Lint: 50%\noff::x\n'],
  ['  ::WARNING::old\n##[error]gone\n', 'Warning: old\nError: gone\n'],
  ['std::error::Error\n\n::other::%25\n', 'std::error::Error\n\n::other::%25\n'],
])('markers are put into words, unless --raw (%#)', async (text, readable) => {
  const shown = async (flags) => (await logs(flags, run('success', job('a', 'success')), log(text, 1, true))).stdout;
  expect(await shown(' --job a')).toBe(readable);
  expect(await shown(' --job a --raw')).toBe(text);
});
