import { SECOND } from '../../../base/clock.ts';
import { NotFound, UserError } from '../../../base/errors.ts';
import type { JobJson, RunJson } from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import { readVariable, type Io } from '../io.ts';
import { readableLog } from './markers.ts';
import { printNotice } from '../output.ts';
import { withRetry } from './retry.ts';
import { plain, plainLog, RESET_COLOUR } from '../terminal.ts';

const POLL_INTERVAL = SECOND;

export interface LogFlags {
  job?: string;
  follow?: boolean;
  raw?: boolean;
}

/** With `follow`, goes on until the run ends, and throws if it failed or was cancelled. */
export function printLogs(io: Io, run: Path, flags: LogFlags): Promise<void> {
  return new LogPrinter(io, flags).print(run);
}

function isOver({ status }: RunJson | JobJson): boolean {
  return status !== 'queued' && status !== 'running';
}

function isPartOf(id: string, whole: string): boolean {
  return id.startsWith(whole) && /[^\w-]/.test(id.charAt(whole.length));
}

class LogPrinter {
  readonly #io: Io;
  readonly #flags: LogFlags;
  readonly #client: Client;
  /** For each job begun, the line to go on from. */
  readonly #cursors = new Map<string, number>();
  readonly #finished = new Set<string>();
  readonly #remarks = new Set<string>();

  constructor(io: Io, flags: LogFlags) {
    this.#io = io;
    this.#flags = flags;
    this.#client = new Client(io);
  }

  async print(path: Path): Promise<void> {
    const { follow } = this.#flags;
    // The first request is not retried: a wrong address should fail at once.
    let run = await this.#client.call<RunJson>('GET', path);
    // The run is read before its logs, so a run seen as over has no job that this pass misses.
    while (!((await this.#printJobs(path, run)) && isOver(run)) && follow) {
      await this.#io.clock.sleepUntil(this.#io.clock.now() + POLL_INTERVAL);
      run = await this.#read(() => this.#client.call<RunJson>('GET', path));
    }

    const verdict = `Run ${run.number}: ${run.status}.${run.error ? ` ${run.error}` : ''}`;
    if (follow && (run.status === 'failure' || run.status === 'cancelled')) throw new UserError(verdict);
    printNotice(this.#io, isOver(run) ? verdict : `${verdict} Add --follow to wait for the rest.`);
  }

  /** Says whether every job is done with. A follower stays with one job until it ends, so logs never interleave. */
  async #printJobs(path: Path, run: RunJson): Promise<boolean> {
    const { follow } = this.#flags;
    const left = this.#jobsOf(run).filter(({ id }) => !this.#finished.has(id));
    // The list grows while the run goes on, also ahead of the job that is being printed.
    left.sort((one, other) => Number(this.#cursors.has(other.id)) - Number(this.#cursors.has(one.id)));
    let done = true;
    for (const job of left) {
      // A queued job has no log, and may be a placeholder that gives way to the jobs of its matrix.
      if (job.status !== 'queued') {
        this.#begin(job);
        if ((await this.#printLines([...path, 'jobs', job.id, 'log'], job)) && isOver(job)) this.#finished.add(job.id);
      }
      if (job.reason) this.#remark(`Job ${job.name}: ${job.status}. ${job.reason}`);
      if (this.#finished.has(job.id) || !follow) continue;
      if (job.status !== 'queued') return false;
      done = false;
    }
    return done;
  }

  #begin({ id, name }: JobJson): void {
    if (this.#cursors.has(id) || id === this.#flags.job || name === this.#flags.job) return;
    this.#io.stdout.write(`${this.#cursors.size > 0 ? '\n' : ''}==> ${plain(name)} <==\n`);
  }

  /** `--job build` also means the jobs that `build` expands to, such as `build.0`. */
  #jobsOf(run: RunJson): JobJson[] {
    const { jobs = [], number } = run;
    const { job: wanted, follow } = this.#flags;
    if (wanted === undefined || jobs.length === 0) return jobs;
    const job = jobs.find(({ id }) => id === wanted) ?? jobs.find(({ name }) => name === wanted);
    const found = job ? [job] : jobs.filter(({ id }) => isPartOf(id, wanted));
    const mayCome = follow && jobs.some(({ id, status }) => status === 'queued' && isPartOf(wanted, id));
    if (found.length > 0 || mayCome) return found;
    throw new NotFound(`Run ${number} has no job "${wanted}". Its jobs are: ${jobs.map(({ id }) => id).join(', ')}.`);
  }

  /** Prints what the job has written since the last call, and says whether that was the end. */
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
    // A colour left on would stain the next job's log, or the prompt after Ctrl-C.
    const stained = lines.lastIndexOf('\x1b') > lines.lastIndexOf(RESET_COLOUR);
    this.#io.stdout.write(`${lines}${stained ? RESET_COLOUR : ''}\n`);
  }

  #remark(message: string): void {
    if (!this.#remarks.has(message)) printNotice(this.#io, message);
    this.#remarks.add(message);
  }

  #read<Result>(request: () => Promise<Result>): Promise<Result> {
    return this.#flags.follow ? withRetry(this.#io, request) : request();
  }
}
