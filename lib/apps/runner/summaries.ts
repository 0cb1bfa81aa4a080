import { Code } from '@connectrpc/connect';
import { readFile, stat } from 'node:fs/promises';
import { SECOND } from '../../base/clock.ts';
import { retryWithPolicy } from '../../base/retry.ts';
import { sleep } from '../../base/sleep.ts';
import { truncateBytes } from '../../base/text.ts';
import { decodeSummary, SUMMARY_LIMITS } from '../../formats/protocol/summaries.ts';
import { hasCode, innermostMessage, isRejectedByServer } from './client.ts';
import type { Channel, JobLog } from './job-log.ts';
import { backoff } from './retry.ts';

/** Once the job is over, its result waits this long for summaries that the server has not taken. */
const CLOSING_TIME = 20 * SECOND;
const RETRY_TIME = 60 * SECOND;

/** Sends what steps write to `$GITHUB_STEP_SUMMARY`, while later steps run. Whatever goes wrong is only a warning. */
export class Summaries {
  readonly #channel: Channel;
  readonly #log: JobLog;
  readonly #giveUp = new AbortController();
  #count = 0;
  #sending = Promise.resolve();

  constructor(channel: Channel, log: JobLog) {
    this.#channel = channel;
    this.#log = log;
  }

  /** Reads the file of a step that has ended. */
  async collect(file: string): Promise<void> {
    const stats = await stat(file).catch(() => undefined);
    if (!stats?.isFile() || stats.size === 0) return;
    if (stats.size > SUMMARY_LIMITS.bytes) return this.#warn(`it has ${stats.size} bytes, and the limit is 1 MiB`);
    const bytes = await readFile(file).catch((error: unknown) => this.#warn(innermostMessage(error)));
    const text = bytes ? decodeSummary(bytes) : '';
    if (!text.trim()) return;
    if (this.#count >= SUMMARY_LIMITS.perJob) return this.#warn(`a job has at most ${SUMMARY_LIMITS.perJob}`);
    const number = this.#count++;
    const content = truncateBytes(this.#log.masker.maskText(text), SUMMARY_LIMITS.bytes);
    this.#sending = this.#sending.then(() => this.#send(number, content));
  }

  /** Waits for what is still being sent. Call it while the log is open, so that a failure can be noted there. */
  async close(): Promise<void> {
    const timeUp = sleep(CLOSING_TIME, this.#giveUp.signal);
    await Promise.race([this.#sending, timeUp]);
    this.#giveUp.abort(new Error('the server did not take it in time'));
    await this.#sending;
  }

  async #send(number: number, content: string): Promise<void> {
    const { client, clock, taskId } = this.#channel;
    const signal = AbortSignal.any([this.#channel.signal, this.#giveUp.signal]);
    const summaries = [{ stepNumber: BigInt(number), content }];
    try {
      await retryWithPolicy(() => client.updateStepSummary({ taskId, summaries }, { signal }), {
        clock,
        signal,
        timeLimit: RETRY_TIME,
        timeLimitFrom: 'start',
        isFinal: (error) => isRejectedByServer(error) || hasCode(error, Code.InvalidArgument, Code.Unimplemented),
        wait: ({ count }) => sleep(backoff(count), signal),
      });
    } catch (error) {
      this.#warn(hasCode(error, Code.Unimplemented) ? 'this server takes no summaries' : innermostMessage(error));
    }
  }

  #warn(reason: string): void {
    this.#log.write(`::warning::A step's summary is not stored: ${reason}.`);
  }
}
