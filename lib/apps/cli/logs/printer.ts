import { SECOND } from '../../../base/clock.ts';
import { NotFound, UserError } from '../../../base/errors.ts';
import type { JobJson, RunJson } from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import { readVariable, type Io } from '../io.ts';
import { printNotice } from '../output.ts';
import { plain, plainLog, RESET_COLOUR } from '../terminal.ts';
import { readableLog } from './markers.ts';
import { withRetry } from './retry.ts';

const POLL_INTERVAL = SECOND;

export interface LogFlags {
  job?: string;
  follow?: boolean;
  raw?: boolean;
}

/**
 * Prints the logs of a run. With `follow`, it goes on until the run ends, and throws if the run failed or was
 * cancelled.
 */
export function printLogs(io: Io, run: Path, flags: LogFlags): Promise<void> {
  return new LogPrinter(io, flags).print(run);
}

function isOver({ status }: RunJson | JobJson): boolean {
  return status !== 'queued' && status !== 'running';
}

/** Whether `id` is one of the jobs that the job `whole` expands to, as `build.0` is for `build`. */
function isPartOf(id: string, whole: string): boolean {
  return id.startsWith(whole) && /[^\w-]/.test(id.charAt(whole.length));
}

class LogPrinter {
  readonly #io: Io;
  readonly #flags: LogFlags;
  readonly #client: Client;
  /** For each job whose log has been started, the next line to read. */
  readonly #cursors = new Map<string, number>();
  readonly #finished = new Set<string>();
  readonly #printedNotices = new Set<string>();

  constructor(io: Io, flags: LogFlags) {
    this.#io = io;
    this.#flags = flags;
    this.#client = new Client(io);
  }

  async print(path: Path): Promise<void> {
    const { follow } = this.#flags;
    // The first request is not retried: a wrong address should fail at once.
    let run = await this.#client.call<RunJson>('GET', path);
    for (;;) {
      // The run is read before its logs, so if it is seen as over, this pass misses none of its jobs.
      const printedAll = await this.#printJobs(path, run);
      if (!follow || (printedAll && isOver(run))) break;
      await this.#io.clock.sleepUntil(this.#io.clock.now() + POLL_INTERVAL);
      run = await this.#read(() => this.#client.call<RunJson>('GET', path));
    }

    const summary = `Run ${run.number}: ${run.status}.${run.error ? ` ${run.error}` : ''}`;
    if (follow && (run.status === 'failure' || run.status === 'cancelled')) throw new UserError(summary);
    printNotice(this.#io, isOver(run) ? summary : `${summary} Add --follow to wait for the rest.`);
  }

  /**
   * Prints what is new, and returns whether there is nothing left to wait for. With `follow` it stays with one job
   * until that job ends, so logs never interleave.
   */
  async #printJobs(path: Path, run: RunJson): Promise<boolean> {
    const { follow } = this.#flags;
    const left = this.#selectJobs(run).filter(({ id }) => !this.#finished.has(id));
    // Jobs whose logs have been started come first, because new jobs can appear ahead of them in the list.
    left.sort((one, other) => Number(this.#cursors.has(other.id)) - Number(this.#cursors.has(one.id)));
    let done = true;
    for (const job of left) {
      // A queued job has no log, and may be a placeholder that the jobs of its matrix will replace.
      if (job.status !== 'queued') {
        this.#printHeading(job);
        const isLogComplete = await this.#printLines([...path, 'jobs', job.id, 'log'], job);
        if (isLogComplete && isOver(job)) this.#finished.add(job.id);
      }
      if (job.reason) this.#printNoticeOnce(`Job ${job.name}: ${job.status}. ${job.reason}`);
      if (this.#finished.has(job.id) || !follow) continue;
      if (job.status !== 'queued') return false;
      done = false;
    }
    return done;
  }

  #printHeading({ id, name }: JobJson): void {
    if (this.#cursors.has(id) || id === this.#flags.job || name === this.#flags.job) return;
    this.#io.stdout.write(`${this.#cursors.size > 0 ? '\n' : ''}==> ${plain(name)} <==\n`);
  }

  /** `--job build` also means the jobs that `build` expands to, such as `build.0`. */
  #selectJobs(run: RunJson): JobJson[] {
    const { jobs = [], number } = run;
    const { job: wanted, follow } = this.#flags;
    if (wanted === undefined || jobs.length === 0) return jobs;
    const job = jobs.find(({ id }) => id === wanted) ?? jobs.find(({ name }) => name === wanted);
    const found = job ? [job] : jobs.filter(({ id }) => isPartOf(id, wanted));
    const mayCome = follow && jobs.some(({ id, status }) => status === 'queued' && isPartOf(wanted, id));
    if (found.length > 0 || mayCome) return found;
    throw new NotFound(`Run ${number} has no job "${wanted}". Its jobs are: ${jobs.map(({ id }) => id).join(', ')}.`);
  }

  /** Prints what the job has written since the last call, and returns whether that was the end. */
  async #printLines(path: Path, job: JobJson): Promise<boolean> {
    const { LOG_HEADERS } = await import('../../../server/api/shapes.ts');
    for (;;) {
      const from = this.#cursors.get(job.id) ?? 0;
      const { text, headers } = await this.#read(() => this.#client.text(path, { from }));
      const next = Number(headers.get(LOG_HEADERS.next) ?? NaN);
      if (!Number.isInteger(next)) throw this.#client.notBelfry(`no ${LOG_HEADERS.next} header`);
      this.#cursors.set(job.id, next);
      this.#write(this.#flags.raw ? text : readableLog(text));
      if (headers.get(LOG_HEADERS.complete) === 'true') return true;
      if (next <= from) return false;
    }
  }

  #write(text: string): void {
    if (!text) return;
    const lines = plainLog(text, { colour: !readVariable(this.#io, 'NO_COLOR') }).replace(/\n$/, '');
    // A colour left on would carry over to the next job's log, or the prompt after Ctrl-C.
    const colourLeftOn = lines.lastIndexOf('\x1b') > lines.lastIndexOf(RESET_COLOUR);
    this.#io.stdout.write(`${lines}${colourLeftOn ? RESET_COLOUR : ''}\n`);
  }

  #printNoticeOnce(message: string): void {
    if (!this.#printedNotices.has(message)) printNotice(this.#io, message);
    this.#printedNotices.add(message);
  }

  #read<Result>(request: () => Promise<Result>): Promise<Result> {
    return this.#flags.follow ? withRetry(this.#io, request) : request();
  }
}
