import { LRUCache } from 'lru-cache';
import type { Clock } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { HostTimeout, NoAnswer, type Host, type HostApi, type RepoAddress } from '../../platform/host.ts';
import { Circuit, PATIENCE, type HostCall, type Share } from './circuit.ts';

/** One batch of the build queue, so that a worker on Lambda, which has nothing else to do, sends nobody away. */
const REPO_SHARE: Share = { calls: 10, repos: 1 };
const SERVER_SHARE: Share = { calls: 20, repos: 5 };
const RECHECK_INTERVAL = 250;

/**
 * Keeps a host or a remote that hangs from holding all the workers. Callers beyond its share fail with `Unavailable`,
 * which returns their messages to the queue, and after a timeout all do for a while. It knows only this process.
 */
export function guardHost(host: Host, clock: Clock): Host {
  const guard = new Guard(clock);
  // Plain git reads files from its mirror, which says nothing about the remote and works without it.
  const readContent = <T>(repo: RepoAddress, read: () => Promise<T>): Promise<T> =>
    host.api ? guard.read(repo, read) : read();
  return {
    describe: (repo) => guard.read(repo, () => host.describe(repo)),
    resolve: (repo, ref) => guard.read(repo, () => host.resolve(repo, ref)),
    isEmpty: (repo) => guard.read(repo, async () => (await host.isEmpty?.(repo)) ?? false),
    isWorkingCopy: (repo) => host.isWorkingCopy?.(repo) ?? false,
    readFile: (repo, ...rest) => readContent(repo, () => host.readFile(repo, ...rest)),
    listFiles: (repo, ...rest) => readContent(repo, () => host.listFiles(repo, ...rest)),
    get api() {
      return host.api && guardApi(host.api, guard);
    },
  };
}

/** Nobody may walk away from a stream, a token or a status, which could land after a newer one. */
function guardApi(api: HostApi, guard: Guard): HostApi {
  const { readTokens } = api;
  return {
    changedFiles: (repo, change) => guard.read(repo, () => api.changedFiles(repo, change)),
    setStatus: (repo, ...rest) => guard.complete(repo, () => api.setStatus(repo, ...rest)),
    forward: (repo, build) => guard.complete(repo, () => api.forward(repo, build)),
    archive: (repo, commit) => guard.complete(repo, () => api.archive(repo, commit)),
    signIn: (token) => api.signIn(token),
    readTokens: readTokens && {
      mint: (repo) => guard.complete(repo, () => readTokens.mint(repo)),
      revoke: (token) => readTokens.revoke(token),
    },
  };
}

class Guard {
  readonly #clock: Clock;
  readonly #circuits = new LRUCache<string, Circuit>({ max: 10_000 });
  /** Callers that wait for their turn, and look again whenever a call ends. */
  readonly #inLine = new Set<() => void>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** For a call without effects. It is sent at once, and its caller may be dismissed before it ends. */
  async read<T>(repo: RepoAddress, send: () => Promise<T>): Promise<T> {
    const circuits = this.#admit(repo);
    const call = { repo: repoKey(repo), mustComplete: false, sentAt: performance.now() };
    let timer: NodeJS.Timeout | undefined;
    const dismissal = new Promise<never>((_resolve, reject) => {
      const check = (): void => {
        if (circuits.some((circuit) => circuit.dismisses(call))) reject(notAnswering(repo));
        else timer = setTimeout(check, RECHECK_INTERVAL);
      };
      timer = setTimeout(check, PATIENCE);
    });
    try {
      return await Promise.race([this.#track(circuits, call, send), dismissal]);
    } finally {
      clearTimeout(timer);
    }
  }

  /** For a call whose caller must see how it ends. It may be refused, but only before it is sent. */
  async complete<T>(repo: RepoAddress, send: () => Promise<T>): Promise<T> {
    const circuits = this.#admit(repo);
    const giveUpAt = performance.now() + PATIENCE;
    while (!circuits.every((circuit) => circuit.hasRoomToComplete())) {
      if (performance.now() >= giveUpAt) throw notAnswering(repo);
      await this.#nextEnding(giveUpAt - performance.now());
    }
    return this.#track(circuits, { repo: repoKey(repo), mustComplete: true, sentAt: performance.now() }, send);
  }

  #admit(repo: RepoAddress): Circuit[] {
    const circuits = [
      this.#circuit(`repo ${repoKey(repo)}`, REPO_SHARE),
      this.#circuit(`server ${serverKey(repo)}`, SERVER_SHARE),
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
      const fault = error instanceof NoAnswer ? error.cause : error;
      for (const circuit of circuits) {
        if (fault instanceof HostTimeout) circuit.noteTimeout(call);
        else circuit.noteAnswer(call);
      }
      throw error;
    } finally {
      for (const circuit of circuits) circuit.remove(call);
      for (const wake of this.#inLine) wake();
    }
  }

  #nextEnding(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#inLine.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeout);
      this.#inLine.add(wake);
    });
  }
}

function repoKey({ url, path }: RepoAddress): string {
  return url ?? path;
}

/** Plain git is one host with many servers. Each folder of this machine counts as its own. */
function serverKey({ url }: RepoAddress): string {
  if (url === undefined) return '';
  return URL.parse(url)?.host || /^(?:[^/]*@)?([^/:]+):(?!\/\/)/.exec(url)?.[1] || url;
}

/** It does not name the remote, whose URL may hold credentials. */
function notAnswering({ org, name }: RepoAddress): Unavailable {
  return new Unavailable(`the host of ${org}/${name} is not answering`);
}
