import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { fakeServer } from './fake-server.ts';

const JOB = { steps: [{ run: 'true' }] };

test('--once keeps its credentials, and --ephemeral neither uses nor replaces them', async () => {
  const server = await fakeServer();
  const saved = () => readFileSync(join(server.dir, 'credentials.json'), 'utf8');
  await server.run(JOB);
  await server.run(JOB, {}, { registrationToken: undefined });
  expect(server.registrations.map(({ ephemeral }) => ephemeral)).toEqual([false]);
  const before = saved();

  await expect(server.start({ ephemeral: true, registrationToken: undefined })).rejects.toThrow('at each start');
  server.runnerToken = 'for-one-job';
  const [first, second] = [server.queue(JOB), server.queue(JOB)];
  const runner = await server.start({ ephemeral: true, capacity: 2 });
  await runner.done;
  expect(server.registrations.map(({ ephemeral }) => ephemeral)).toEqual([false, true]);
  expect([first.state.result, second.taken]).toEqual([Result.SUCCESS, false]);
  expect(saved()).toBe(before);
});
