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

/**
 * Yields tasks until `signal` aborts. The server is polled only while the caller waits for a task, so a busy runner
 * takes none.
 */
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
      failures++;
      if (failures === 1) log(`Cannot ask for jobs (${innermostMessage(error)}). Still trying.`);
      await sleep(Math.max(interval, backoff(failures)), signal);
      continue;
    }

    if (failures > 0) log('The server answers again.');
    failures = 0;
    // The key changes only after a reply has arrived. If a reply is lost, the retry has the same key, and the server
    // sends the same task again.
    requestKey = randomUUID();

    if (reply.task) {
      // More jobs may be waiting, and version 0 makes the server search for them.
      tasksVersion = 0n;
      yield reply.task;
    } else {
      if (reply.tasksVersion > tasksVersion) tasksVersion = reply.tasksVersion;
      await sleep(interval, signal);
    }
  }
}
