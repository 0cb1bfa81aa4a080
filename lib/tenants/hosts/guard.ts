import { LRUCache } from 'lru-cache';
import type { Clock } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { HostTimeout, NoAnswer, type Host, type HostApi, type RepoAddress } from '../../platform/host.ts';
import { Circuit, STALL_THRESHOLD, type HostCall, type Share } from './circuit.ts';

/**
 * A repo's share is one batch of the build queue, so a worker on Lambda, which has no other work, rejects no caller.
 */
const REPO_SHARE: Share = { calls: 10, repos: 1 };
const SERVER_SHARE: Share = { calls: 20, repos: 5 };
const RECHECK_INTERVAL = 250;

/** Makes a call about a repo if its credential's budget allows it, and otherwise throws `Throttled`. */
export type Spend = <T>(repo: RepoAddress, call: () => Promise<T>) => Promise<T>;

/**
 * Wraps a host in circuit breakers (see circuit.ts), so that a server or a repo that hangs cannot occupy all the
 * workers. A rejected caller gets `Unavailable`, which returns its message to the queue. The state is that of this
 * process only. What all processes share is behind `spend`.
 */
export function guardHost(host: Host, clock: Clock, spend: Spend = (_repo, call) => call()): Host {
  const guard = new Guard(clock, spend);
  // Plain git reads files from its mirror, which says nothing about the remote and works without it.
  const readContent = <T>(repo: RepoAddress, read: () => Promise<T>): Promise<T> =>
    host.api ? guard.read(repo, read) : read();
  return {
    describe: (repo) => guard.read(repo, () => host.describe(repo)),
    resolve: (repo, ref) => guard.read(repo, () => host.resolve(repo, ref)),
    listBranches: (repo, prefix) => guard.read(repo, () => host.listBranches(repo, prefix)),
    isEmpty: (repo) => guard.read(repo, async () => (await host.isEmpty?.(repo)) ?? false),
    isWorkingCopy: (repo) => host.isWorkingCopy?.(repo) ?? false,
    readFile: (repo, ...rest) => readContent(repo, () => host.readFile(repo, ...rest)),
    listFiles: (repo, ...rest) => readContent(repo, () => host.listFiles(repo, ...rest)),
    describeCommit: (repo, commit) => guard.read(repo, async () => host.describeCommit?.(repo, commit)),
    get api() {
      return host.api && guardApi(host.api, guard);
    },
  };
}

/**
 * Calls with an effect are never abandoned. A stream or a token would be left open, and a status could arrive after a
 * newer one.
 */
function guardApi(api: HostApi, guard: Guard): HostApi {
  const { readTokens, jobTokens, builds } = api;
  const { failedJobs, cancel, rerun, hasRerun } = builds ?? {};
  return {
    changedFiles: (repo, change) => guard.read(repo, () => api.changedFiles(repo, change)),
    setStatus: (repo, ...rest) => guard.complete(repo, () => api.setStatus(repo, ...rest)),
    forward: (repo, build) => guard.complete(repo, () => api.forward(repo, build)),
    builds: builds && {
      get: (repo, id) => guard.read(repo, () => builds.get(repo, id)),
      find: (repo, search) => guard.read(repo, () => builds.find(repo, search)),
      failedJobs: failedJobs && ((repo, id) => guard.read(repo, () => failedJobs(repo, id))),
      cancel: cancel && ((repo, id) => guard.complete(repo, () => cancel(repo, id))),
      rerun: rerun && ((repo, id) => guard.complete(repo, () => rerun(repo, id))),
      hasRerun: hasRerun && ((repo) => guard.read(repo, () => hasRerun(repo))),
    },
    archive: (repo, commit) => guard.complete(repo, () => api.archive(repo, commit)),
    signIn: (token) => api.signIn(token),
    readTokens: readTokens && {
      mint: (repo) => guard.complete(repo, () => readTokens.mint(repo)),
      revoke: (token) => readTokens.revoke(token),
    },
    jobTokens: jobTokens && {
      mint: (repo, wanted) => guard.complete(repo, () => jobTokens.mint(repo, wanted)),
      revoke: (token) => jobTokens.revoke(token),
      actor: (repo) => guard.read(repo, () => jobTokens.actor(repo)),
    },
  };
}

class Guard {
  readonly #clock: Clock;
  readonly #spend: Spend;
  readonly #circuits = new LRUCache<string, Circuit>({ max: 10_000 });
  /** Wakes the callers that wait for room. They check again whenever a call ends. */
  readonly #waiters = new Set<() => void>();

  constructor(clock: Clock, spend: Spend) {
    this.#clock = clock;
    this.#spend = spend;
  }

  /** For a call without effects. It is sent at once, and its caller may be dismissed before it ends. */
  read<T>(repo: RepoAddress, send: () => Promise<T>): Promise<T> {
    return this.#spend(repo, () => this.#read(repo, send));
  }

  /** For a call whose caller must see how it ends. It may be refused, but only before it is sent. */
  complete<T>(repo: RepoAddress, send: () => Promise<T>): Promise<T> {
    return this.#spend(repo, () => this.#complete(repo, send));
  }

  async #read<T>(repo: RepoAddress, send: () => Promise<T>): Promise<T> {
    const circuits = this.#admit(repo);
    const call = { repo: repoIdentity(repo), mustComplete: false, sentAt: performance.now() };
    let timer: NodeJS.Timeout | undefined;
    const dismissal = new Promise<never>((_resolve, reject) => {
      const check = (): void => {
        if (circuits.some((circuit) => circuit.dismisses(call))) reject(notAnswering(repo));
        else timer = setTimeout(check, RECHECK_INTERVAL);
      };
      timer = setTimeout(check, STALL_THRESHOLD);
    });
    try {
      return await Promise.race([this.#track(circuits, call, send), dismissal]);
    } finally {
      clearTimeout(timer);
    }
  }

  async #complete<T>(repo: RepoAddress, send: () => Promise<T>): Promise<T> {
    const circuits = this.#admit(repo);
    const giveUpAt = performance.now() + STALL_THRESHOLD;
    while (!circuits.every((circuit) => circuit.hasRoomToComplete())) {
      if (performance.now() >= giveUpAt) throw notAnswering(repo);
      await this.#waitForCallToEnd(giveUpAt - performance.now());
    }
    return this.#track(circuits, { repo: repoIdentity(repo), mustComplete: true, sentAt: performance.now() }, send);
  }

  #admit(repo: RepoAddress): Circuit[] {
    const circuits = [
      this.#circuit(`repo ${repoIdentity(repo)}`, REPO_SHARE),
      this.#circuit(`server ${serverIdentity(repo)}`, SERVER_SHARE),
    ];
    if (circuits.some((circuit) => circuit.refusesCalls())) throw notAnswering(repo);
    return circuits;
  }

  #circuit(key: string, share: Share): Circuit {
    const circuit = this.#circuits.get(key) ?? new Circuit(share, this.#clock);
    this.#circuits.set(key, circuit);
    return circuit;
  }

  async #track<T>(circuits: Circuit[], call: HostCall, send: () => Promise<T>): Promise<T> {
    for (const circuit of circuits) circuit.add(call);
    try {
      const result = await send();
      for (const circuit of circuits) circuit.noteAnswer(call);
      return result;
    } catch (error) {
      const cause = error instanceof NoAnswer ? error.cause : error;
      for (const circuit of circuits) {
        if (cause instanceof HostTimeout) circuit.noteTimeout(call);
        else circuit.noteAnswer(call);
      }
      throw error;
    } finally {
      for (const circuit of circuits) circuit.remove(call);
      for (const wake of this.#waiters) wake();
    }
  }

  #waitForCallToEnd(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeout);
      this.#waiters.add(wake);
    });
  }
}

function repoIdentity({ url, path }: RepoAddress): string {
  return url ?? path;
}

/** Plain git is one host with many servers. Each folder of this machine counts as its own. */
function serverIdentity({ url }: RepoAddress): string {
  if (url === undefined) return '';
  return URL.parse(url)?.host || /^(?:[^/]*@)?([^/:]+):(?!\/\/)/.exec(url)?.[1] || url;
}

/** It does not name the remote, whose URL may hold credentials. */
function notAnswering({ org, name }: RepoAddress): Unavailable {
  return new Unavailable(`the host of ${org}/${name} is not answering`);
}
