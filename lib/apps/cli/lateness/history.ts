/** What a host can tell about its own cron. Each kind of host has a file that reads it. */
import type { Cron } from '../../../formats/cron/cron.ts';
import type { HostAccess, HostRepo } from '../host-access/access.ts';

/** A workflow with cron entries, or one of GitLab's pipeline schedules. */
export interface HostCron {
  repo: string;
  workflow: string;
  readHistory(since: number): Promise<History>;
}

export interface History {
  crons: Cron[];
  /** When the host created each scheduled run. */
  runs: number[];
  /** Reasons to measure from a later time than was asked for. The latest one decides. */
  starts: Start[];
  /** Whether the host's cron is switched off for it now. */
  isDisabled: boolean;
  /** A time at which it may have been switched on again. */
  maybeEnabledAt?: number;
  notes: string[];
}

export interface Start {
  time: number;
  cause: 'created' | 'added' | 'changed' | 'many-edits' | 'many-runs';
}

/** `warn` takes a sentence about something in the repo that cannot be measured. */
export type FindCrons = (access: HostAccess, repo: HostRepo, warn: (text: string) => void) => Promise<HostCron[]>;

/** The most runs that are read for one workflow. An entry of every five minutes has 8,640 in 30 days. */
export const MAX_RUNS = 10_000;

/** The start for a list of runs that was cut short, whose older runs were not read. */
export function startOfCutList(runs: readonly number[]): Start {
  return { time: runs.reduce((oldest, run) => Math.min(oldest, run)), cause: 'many-runs' };
}

/** The times of a workflow's scheduled runs. With `cut`, those before its time were not read. */
export interface RunList {
  runs: number[];
  cut?: Start;
}
