import { setMaxListeners } from 'node:events';
import { mkdir, realpath } from 'node:fs/promises';
import { SECOND, systemClock, type Clock } from '../../base/clock.ts';
import { errorMessage, InvalidInput } from '../../base/errors.ts';
import { Result } from '../../formats/protocol/runner_pb.ts';
import { parseActionsUrl } from './actions/reference.ts';
import { parseServerUrl } from './client.ts';
import { inheritedVariables } from './environment.ts';
import { removeLeftovers } from './folders.ts';
import { Interruption } from './interruption.ts';
import { labelNames } from './labels.ts';
import { pollTasks } from './poller.ts';
import { registerRunner } from './register.ts';
import { handleTask } from './task.ts';

const MAX_CAPACITY = 256;

export interface RunnerOptions {
  url: string;
  /** Used only when `dir` holds no credentials that the server accepts. */
  registrationToken?: string | (() => Promise<string>);
  name: string;
  /** Each `name` or `name:host`. */
  labels: string[];
  /** Holds the credentials and the jobs' folders. */
  dir: string;
  /** How many jobs run at once. */
  capacity?: number;
  pollInterval?: number;
  /** Ends after one job. */
  once?: boolean;
  /** Registers anew and ends after one job. The server gives it no other, and then removes it. */
  ephemeral?: boolean;
  /** Used for log timestamps and timeouts. The pauses between calls to the server are always in real time. */
  clock?: Clock;
  log?: (line: string) => void;
  /** The runner's environment, of which jobs inherit a short list and the names in `passEnv`. */
  env?: NodeJS.ProcessEnv;
  passEnv?: string[];
  /** Where `owner/repo@ref` actions are cloned from. By default, the server says. */
  actionsUrl?: string;
}

export interface RunningRunner {
  /** Kills the running jobs and reports them as failed. Never rejects. */
  stop(): Promise<void>;
  /** Settles when the runner has ended. Rejects if the server stopped accepting its credentials. */
  done: Promise<void>;
}

/** Starts a runner, and resolves once the server has accepted it. From then on the runner retries through outages. */
export async function startRunner(options: RunnerOptions): Promise<RunningRunner> {
  const { name, registrationToken, capacity = 1, pollInterval = 2 * SECOND, clock = systemClock } = options;
  if (!Number.isInteger(capacity) || capacity < 1 || capacity > MAX_CAPACITY) {
    throw new InvalidInput(`The capacity must be a whole number from 1 to ${MAX_CAPACITY}.`);
  }
  const url = parseServerUrl(options.url);
  const actionsUrl = options.actionsUrl ? parseActionsUrl(options.actionsUrl) : undefined;
  const labels = labelNames(options.labels);
  const inherited = inheritedVariables(options.env ?? process.env, options.passEnv ?? []);
  // Names from workflows and messages from the server must not send control characters to a terminal.
  const log = (line: string): void => options.log?.(line.replace(/\p{Cc}/gu, ' '));

  await mkdir(options.dir, { recursive: true, mode: 0o700 });
  const dir = await realpath(options.dir);
  await removeLeftovers(dir).catch((error) => log(`Could not clean up after earlier jobs: ${errorMessage(error)}`));
  const client = await registerRunner({ url, dir, name, labels, registrationToken, ephemeral: options.ephemeral });
  log(`Runner ${name} takes jobs from ${url} with the labels ${labels.join(', ')}`);

  const machine = { url, name, dir, clock, inherited, actionsUrl };
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(MAX_CAPACITY + 10, signal);
  const interrupt = (): void => stopping.abort(new Interruption('The runner was stopped.', Result.FAILURE));

  async function takeTasks(): Promise<void> {
    const running = new Map<bigint, Promise<void>>();
    try {
      for await (const task of pollTasks({ client, interval: pollInterval, signal, log })) {
        if (running.has(task.id)) continue;
        const handled = handleTask(task, { client, machine, log, stop: signal })
          .catch((error) => log(`Task ${task.id}: ${errorMessage(error)}`))
          .finally(() => running.delete(task.id));
        running.set(task.id, handled);
        if (options.once || options.ephemeral) break;
        if (running.size >= capacity) await Promise.race(running.values());
      }
    } catch (error) {
      interrupt();
      throw error;
    } finally {
      await Promise.all(running.values());
    }
  }

  const done = takeTasks();
  const ended = done.catch(() => undefined);
  return {
    done,
    stop() {
      interrupt();
      return ended;
    },
  };
}
