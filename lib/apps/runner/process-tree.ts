import type { ChildProcess } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import pMap from 'p-map';
import { SECOND } from '../../base/clock.ts';

/** Inherited by all that a job starts, so it gives away a process that has left both its parent and its session. */
export const TRACKING_VARIABLE = 'RUNNER_TRACKING_ID';
/** The same for one command, so that stopping it spares what earlier steps left running. */
export const COMMAND_VARIABLE = 'RUNNER_COMMAND_ID';

const GRACE = 3 * SECOND;
const CHECK_INTERVAL = 50;

interface ProcessFacts {
  pid: number;
  parent: number;
  session: number;
  /** Unlike the pid alone, never reused. */
  identity: string;
  tracked: boolean;
}

/** Every process that one job, or one command, started. Without Linux's /proc, only those that stayed in their process group. */
export class ProcessTree {
  readonly id: string;
  readonly #variable: string;
  readonly #leaders = new Set<ChildProcess>();
  /** Remembered, because a process whose parent died of SIGTERM has no other tie to the job. */
  readonly #known = new Set<string>();

  constructor(id: string, variable = TRACKING_VARIABLE) {
    this.#variable = variable;
    this.id = id;
  }

  /** `leader` must have been spawned detached. */
  add(leader: ChildProcess): void {
    this.#leaders.add(leader);
  }

  /** SIGTERM, and SIGKILL for what is left after a grace period. */
  async kill(): Promise<void> {
    let targets = await this.#targets();
    for (const pid of targets) send(pid, 'SIGTERM');
    const start = performance.now();
    // The second limit is for what cannot be killed, such as a process under sudo.
    while (targets.length > 0 && performance.now() - start < 2 * GRACE) {
      await setTimeout(CHECK_INTERVAL);
      targets = await this.#targets();
      if (performance.now() - start >= GRACE) for (const pid of targets) send(pid, 'SIGKILL');
    }
    for (const pid of targets) send(pid, 'SIGKILL');
  }

  async #targets(): Promise<number[]> {
    const sessions = this.#sessions();
    if (process.platform !== 'linux') return sessions.map((pid) => -pid).filter((group) => send(group, 0));

    const all = await listProcesses(`${this.#variable}=${this.id}\0`);
    const children = Map.groupBy(all, ({ parent }) => parent);
    const members = new Set(
      all.filter(
        ({ tracked, session, identity }) => tracked || sessions.includes(session) || this.#known.has(identity),
      ),
    );
    for (const member of members) {
      this.#known.add(member.identity);
      for (const child of children.get(member.pid) ?? []) members.add(child);
    }
    return [...members].map(({ pid }) => pid);
  }

  /** Leaves out a leader that has ended and whose number is in use again: that session is a stranger's. */
  #sessions(): number[] {
    return [...this.#leaders].flatMap(({ pid, exitCode, signalCode }) => {
      const ended = exitCode !== null || signalCode !== null;
      return pid === undefined || (ended && exists(pid)) ? [] : [pid];
    });
  }

  /** Call when `leader` has ended. An empty group is forgotten, since its number is free for anyone to take. */
  release(leader: ChildProcess): void {
    if (leader.pid === undefined || !exists(-leader.pid)) this.#leaders.delete(leader);
  }
}

export function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** False if the process has ended meanwhile, or is not ours to signal. */
function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

async function listProcesses(mark: string): Promise<ProcessFacts[]> {
  const pids = (await readdir('/proc')).filter((name) => /^\d+$/.test(name)).map(Number);
  const found = await pMap(pids, (pid) => inspect(pid, mark), { concurrency: 16 });
  return found.filter((facts) => facts !== undefined);
}

async function inspect(pid: number, mark: string): Promise<ProcessFacts | undefined> {
  const read = (file: string): Promise<string> => readFile(`/proc/${pid}/${file}`, 'latin1').catch(() => '');
  const stat = await read('stat');
  // The command's name comes before these fields, and may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, parent, , session] = fields;
  if (!state || state === 'Z') return undefined;
  const startTime = fields[19];
  const tracked = (await read('environ')).includes(mark);
  return { pid, parent: Number(parent), session: Number(session), identity: `${pid}@${startTime}`, tracked };
}
