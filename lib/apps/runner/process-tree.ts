import type { ChildProcess } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import pMap from 'p-map';
import { SECOND } from '../../base/clock.ts';

/** Every process of a job inherits this variable, which identifies even one that left its parent and its session. */
export const TRACKING_VARIABLE = 'RUNNER_TRACKING_ID';
/** The same for a single command, so that stopping the command spares what earlier steps left running. */
export const COMMAND_VARIABLE = 'RUNNER_COMMAND_ID';

const GRACE = 3 * SECOND;
const CHECK_INTERVAL = 50;

interface ProcessInfo {
  pid: number;
  parent: number;
  session: number;
  /** The pid and the start time. Unlike a pid alone, this is never reused. */
  identity: string;
  /** Whether the process's environment has this tree's variable and id. */
  tracked: boolean;
}

/**
 * Tracks every process that one job, or one command, has started. Without Linux's /proc, it finds only those that
 * stayed in their process group.
 */
export class ProcessTree {
  readonly id: string;
  readonly #variable: string;
  readonly #leaders = new Set<ChildProcess>();
  /**
   * The identities of members seen so far. A process whose parent died of SIGTERM may have no other link to the job.
   */
  readonly #known = new Set<string>();

  constructor(id: string, variable = TRACKING_VARIABLE) {
    this.#variable = variable;
    this.id = id;
  }

  /** `leader` must have been spawned detached. */
  add(leader: ChildProcess): void {
    this.#leaders.add(leader);
  }

  /** Sends SIGTERM to every process, and SIGKILL to those that are left after a grace period. */
  async kill(): Promise<void> {
    let targets = await this.#findMembers();
    for (const pid of targets) sendSignal(pid, 'SIGTERM');
    const start = performance.now();
    // Gives up after twice the grace period, since some processes cannot be killed, such as one under sudo.
    while (targets.length > 0 && performance.now() - start < 2 * GRACE) {
      await setTimeout(CHECK_INTERVAL);
      targets = await this.#findMembers();
      if (performance.now() - start >= GRACE) for (const pid of targets) sendSignal(pid, 'SIGKILL');
    }
    for (const pid of targets) sendSignal(pid, 'SIGKILL');
  }

  async #findMembers(): Promise<number[]> {
    const sessions = this.#sessions();
    if (process.platform !== 'linux') return sessions.map((pid) => -pid).filter((group) => sendSignal(group, 0));

    const all = await listProcesses(`${this.#variable}=${this.id}\0`);
    const children = Map.groupBy(all, ({ parent }) => parent);
    const members = new Set(
      all.filter(
        ({ tracked, session, identity }) => tracked || sessions.includes(session) || this.#known.has(identity),
      ),
    );
    // Iterating a Set also visits what is added meanwhile, so this loop collects all descendants.
    for (const member of members) {
      this.#known.add(member.identity);
      for (const child of children.get(member.pid) ?? []) members.add(child);
    }
    return [...members].map(({ pid }) => pid);
  }

  /**
   * Returns the leaders' session ids. If a leader has ended and its pid is in use again, that session belongs to an
   * unrelated process and is left out.
   */
  #sessions(): number[] {
    return [...this.#leaders].flatMap(({ pid, exitCode, signalCode }) => {
      const ended = exitCode !== null || signalCode !== null;
      return pid === undefined || (ended && processExists(pid)) ? [] : [pid];
    });
  }

  /** Call when `leader` has ended. An empty group is forgotten, since an unrelated process may reuse its number. */
  release(leader: ChildProcess): void {
    if (leader.pid === undefined || !processExists(-leader.pid)) this.#leaders.delete(leader);
  }
}

export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Returns false if the process has ended, or if this user may not signal it. */
function sendSignal(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

async function listProcesses(mark: string): Promise<ProcessInfo[]> {
  const pids = (await readdir('/proc')).filter((name) => /^\d+$/.test(name)).map(Number);
  const found = await pMap(pids, (pid) => readProcessInfo(pid, mark), { concurrency: 16 });
  return found.filter((info) => info !== undefined);
}

async function readProcessInfo(pid: number, mark: string): Promise<ProcessInfo | undefined> {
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
