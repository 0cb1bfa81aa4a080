import { addAbortListener } from 'node:events';
import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';
import { ResultSchema, type Task } from '../../formats/protocol/runner_pb.ts';
import type { RunnerClient } from './client.ts';
import { runJob } from './job.ts';
import { contextText } from './payload.ts';
import { Reporter } from './reporter.ts';
import type { Machine } from './scope.ts';

/** How long a stopping runner keeps trying to report. This allows for first killing a job that ignores SIGTERM. */
const FINAL_REPORT_TIMEOUT = 6 * SECOND;

export interface TaskOptions {
  client: RunnerClient;
  machine: Machine;
  log: (line: string) => void;
  stop: AbortSignal;
}

/** Acknowledges a task, runs it and reports its end. */
export async function handleTask(task: Task, { client, machine, log, stop }: TaskOptions): Promise<void> {
  const field = (key: string): string => contextText(task.context, key);
  log(`Task ${task.id}: job ${field('job')} of ${field('repository')}, run ${field('run_number')}`);

  const reporting = new AbortController();
  const listener = addAbortListener(stop, () => {
    void sleep(FINAL_REPORT_TIMEOUT, reporting.signal).then(() => reporting.abort(stop.reason));
  });
  try {
    const reporter = new Reporter({ client, taskId: task.id, clock: machine.clock, signal: reporting.signal, log });
    await reporter.start();
    const result = await runJob(task, machine, reporter, stop);
    await reporter.finish(result);
    log(`Task ${task.id}: ${ResultSchema.value[result]?.localName.toLowerCase()}`);
  } finally {
    listener[Symbol.dispose]();
    reporting.abort();
  }
}
