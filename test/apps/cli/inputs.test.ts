import { expect, test } from 'vitest';
import { scripted } from './support.ts';

test.each([
  [
    'add run -w ci.yml -i a=1 --input b=x=y -i c=',
    'runs/a/b',
    { workflow: 'ci.yml', inputs: { a: '1', b: 'x=y', c: '' } },
  ],
  ['add schedule -n s -e @daily -i a=1', 'schedules/a/b', { name: 's', entry: '@daily', inputs: { a: '1' } }],
  ['update schedule -n s --input=', 'schedules/a/b/s', { inputs: {} }],
  ['rerun run --run 7', 'runs/a/b/7/rerun', { failed_only: false }],
  ['rerun run --run 7 --failed', 'runs/a/b/7/rerun', { failed_only: true }],
  ['dispatch repo --type go --payload {"v":1}', 'repos/a/b/dispatches', { event_type: 'go', client_payload: { v: 1 } }],
])('%s', async (line, path, body) => {
  const { code, requests } = await scripted(`${line} -r a/b --json`, () => Response.json([]));
  expect([code, requests[0].url.split('/v1/')[1], requests[0].body]).toEqual([0, path, body]);
});

test.each([
  ['add run -w ci.yml -i a', 'name=value'],
  ['add run -w ci.yml -i a=1 -i a=2', 'twice'],
  ['dispatch repo --type go --payload {', 'not valid JSON'],
  ['dispatch repo --type go --payload [1]', 'must be a JSON object'],
])('%s is refused', async (line, message) => {
  const result = await scripted(`${line} -r a/b`, () => Response.json([]));
  expect(result).toMatchObject({ code: 1, requests: [], stderr: expect.stringContaining(message) });
});
