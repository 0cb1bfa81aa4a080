import { Code } from '@connectrpc/connect';
import { randomUUID } from 'node:crypto';
import { Unauthenticated } from '../../base/errors.ts';
import { sleep } from '../../base/sleep.ts';
import { HEADERS } from '../../formats/protocol/constants.ts';
import type { Task } from '../../formats/protocol/runner_pb.ts';
import { hasCode, innermostMessage, type RunnerClient } from './client.ts';
import { backoff } from './retry.ts';

export interface PollOptions {
  client: RunnerClient;
  interval: number;
  signal: AbortSignal;
  log: (line: string) => void;
}

/** Tasks, until `signal`. The server is asked only while the caller waits for one, so a busy runner takes none. */
export async function* pollTasks({ client, interval, signal, log }: PollOptions): AsyncGenerator<Task> {
  let tasksVersion = 0n;
  let requestKey = randomUUID();
  let failures = 0;

  while (!signal.aborted) {
    let reply;
    try {
      reply = await client.fetchTask({ tasksVersion }, { signal, headers: { [HEADERS.requestKey]: requestKey } });
    } catch (error) {
      if (signal.aborted) return;
      if (hasCode(error, Code.Unauthenticated)) {
        throw new Unauthenticated('The server no longer knows this runner. Start it again with a registration token.');
      }
      if (++failures === 1) log(`Cannot ask for jobs (${innermostMessage(error)}). Still trying.`);
      await sleep(Math.max(interval, backoff(failures)), signal);
      continue;
    }

    if (failures > 0) log('The server answers again.');
    failures = 0;
    // Only now: under the old key, the server repeats a task whose reply was lost.
    requestKey = randomUUID();

    if (reply.task) {
      // More jobs may wait behind this one, and version 0 makes the server look.
      tasksVersion = 0n;
      yield reply.task;
    } else {
      if (reply.tasksVersion > tasksVersion) tasksVersion = reply.tasksVersion;
      await sleep(interval, signal);
    }
  }
}
