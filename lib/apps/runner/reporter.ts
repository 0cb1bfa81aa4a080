import { create } from '@bufbuild/protobuf';
import { timestampFromMs, type Timestamp } from '@bufbuild/protobuf/wkt';
import { Code } from '@connectrpc/connect';
import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';
import {
  Result,
  StepStateSchema,
  TaskStateSchema,
  type StepState,
  type TaskState,
} from '../../formats/protocol/runner_pb.ts';
import { hasCode, innermostMessage, isRejectedByServer } from './client.ts';
import { Interruption } from './interruption.ts';
import { JobLog, type Channel } from './job-log.ts';
import { retry } from './retry.ts';
import { Summaries } from './summaries.ts';

const HEARTBEAT_INTERVAL = 1.5 * SECOND;

/** Reports a task's progress to the server, and learns from the replies when the task must stop. */
export class Reporter {
  readonly log: JobLog;
  readonly summaries: Summaries;
  /** The job's outputs, which are sent only with the final result. */
  outputs: Record<string, string> = {};
  readonly #channel: Channel;
  readonly #state: TaskState;
  readonly #cancel = new AbortController();
  readonly #finishing = new AbortController();
  #heartbeat: Promise<void> | undefined;
  #current: StepState | undefined;

  constructor(channel: Channel) {
    this.#channel = channel;
    this.#state = create(TaskStateSchema, { id: channel.taskId, startedAt: this.#now() });
    this.log = new JobLog(channel);
    this.summaries = new Summaries(channel, this.log);
  }

  /** Aborted, with an `Interruption`, once the server no longer wants the task. */
  get cancelled(): AbortSignal {
    return this.#cancel.signal;
  }

  /** No step may run before this resolves: a task acknowledged late may already have gone to another runner. */
  async start(): Promise<void> {
    await this.#report();
    this.#heartbeat = this.#sendHeartbeats();
  }

  startStep(index: number): void {
    this.#current = this.#addStep(index);
    this.#current.startedAt = this.#now();
  }

  endStep(result: Result): void {
    this.#updateStepLogLength();
    if (this.#current) Object.assign(this.#current, { result, stoppedAt: this.#now() });
    this.#current = undefined;
  }

  skipStep(index: number): void {
    this.#addStep(index).result = Result.SKIPPED;
  }

  /** Sends the summaries and the rest of the log before the result, so that whoever sees it can read them all. */
  async finish(result: Result): Promise<void> {
    const stoppedAt = this.#now();
    await this.summaries.close();
    await this.log.close();
    this.#finishing.abort();
    await this.#heartbeat;
    Object.assign(this.#state, { result, stoppedAt });
    await this.#report(this.outputs);
  }

  async #sendHeartbeats(): Promise<void> {
    for (;;) {
      await sleep(HEARTBEAT_INTERVAL, this.#finishing.signal);
      if (this.#finishing.signal.aborted || !(await this.#report())) return;
    }
  }

  /** Sends the task's state, and returns whether the server accepted it. */
  async #report(outputs: Record<string, string> = {}): Promise<boolean> {
    const { client, clock, signal, taskId, log } = this.#channel;
    const isFinal = (error: unknown): boolean => isRejectedByServer(error) || hasCode(error, Code.InvalidArgument);
    this.#updateStepLogLength();
    try {
      const { state } = await retry(() => client.updateTask({ state: this.#state, outputs }, { signal }), {
        clock,
        signal,
        isFinal,
      });
      if (state && state.result !== Result.UNSPECIFIED) {
        this.#cancel.abort(new Interruption('The job was cancelled.', Result.CANCELLED));
      }
      return true;
    } catch (error) {
      log(`Task ${taskId}: its state is not reported (${innermostMessage(error)}).`);
      this.#cancel.abort(new Interruption('The runner can no longer report on this job.', Result.FAILURE));
      return false;
    }
  }

  #addStep(index: number): StepState {
    const step = create(StepStateSchema, { id: BigInt(index), logIndex: BigInt(this.log.length) });
    this.#state.steps.push(step);
    return step;
  }

  #updateStepLogLength(): void {
    if (this.#current) this.#current.logLength = BigInt(Math.max(0, this.log.length - Number(this.#current.logIndex)));
  }

  #now(): Timestamp {
    return timestampFromMs(this.#channel.clock.now());
  }
}
