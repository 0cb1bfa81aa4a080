import { Code } from '@connectrpc/connect';
import { beforeEach, expect, it } from 'vitest';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
let runner, task;
beforeEach(async () => {
  await world.addRepo();
  await world.startRun();
  runner = await world.runner();
  task = await runner.fetch();
});

const read = (from = 0) => world.api('GET', `/api/v1/runs/acme/app/1/jobs/build/log?from=${from}`);
const numbered = (from, to, width) =>
  Array.from({ length: to - from }, (_, index) => `${from + index} `.padEnd(width, 'é'));

async function readAll(from) {
  let text = '';
  for (let reply; (reply = await read(from)).body; from = reply.headers.get('belfry-log-next')) text += reply.body;
  return text.split('\n').slice(0, -1);
}

it('acknowledges as the protocol says', async () => {
  expect(await runner.log(task, 0, ['a', 'b'])).toBe(2);
  expect(await runner.log(task, 5, ['gap'], true)).toBe(2);
  expect(await runner.log(task, 0, ['a'])).toBe(2);
  expect(await runner.log(task, 2, [])).toBe(2);
  expect(await runner.log(task, 1, ['b', 'c'], true)).toBe(3);
  expect(await runner.log(task, 3, [], true)).toBe(3);
  await expect(runner.log(task, 3, ['late'])).rejects.toMatchObject({ code: Code.AlreadyExists });
  const { body, headers } = await read();
  expect([body, headers.get('content-type')]).toEqual(['a\nb\nc\n', 'text/plain; charset=utf-8']);
});

it('takes lines after the result, and closes by itself if the runner never does', async () => {
  await runner.report(task, 'success');
  await runner.log(task, 0, ['last words']);
  expect((await read()).headers.get('belfry-log-complete')).toBe('false');
  world.time += 5 * 60_000;
  const { body, headers } = await read();
  expect([body, headers.get('belfry-log-complete')]).toEqual(['last words\n', 'true']);
});

it('keeps a log larger than a reply, and reads it from any line', async () => {
  const lines = numbered(0, 4000, 1000);
  for (let sent = 0; sent < lines.length;) sent = await runner.log(task, sent, lines.slice(sent, sent + 1500));
  await runner.log(task, 4000, ['end']);
  expect((await read()).headers.get('link')).toMatch(/from=\d+>; rel="next"/);
  expect(await readAll(0)).toEqual([...lines, 'end']);
  expect(await readAll(3333)).toEqual([...lines.slice(3333), 'end']);
});

it('loses and doubles nothing when resent rows race each other', async () => {
  const lines = numbered(0, 60, 600);
  await Promise.all([20, 40, 30, 60].map((count) => runner.log(task, 0, lines.slice(0, count))));
  expect(await readAll(0)).toEqual(lines);
});
