/** What adoption takes and gives. To adopt a workflow is to move its `on.schedule` to the schedules file. */
import { InvalidInput } from '../../base/errors.ts';

/** The dispatch input that marks a run as scheduled. It holds what `github.event.schedule` would. */
export const SCHEDULE_INPUT = 'belfry_schedule';

export const ADOPT_HOST_TYPES = ['github', 'gitea', 'forgejo'] as const;
export type AdoptHostType = (typeof ADOPT_HOST_TYPES)[number];

/** A repo's files, by their paths from its root. */
export type RepoFiles = ReadonlyMap<string, Uint8Array>;

/** `before` is undefined for a file that is created, and `after` for one that is deleted. */
export interface FileChange {
  path: string;
  before: Uint8Array | undefined;
  after: Uint8Array | undefined;
}

export interface Adopted {
  /** The workflow's path. */
  workflow: string;
  /** The names of its schedules. */
  schedules: string[];
  times: { name: string; entry: string; timezone: string }[];
  /** Differences that do not keep it from being adopted, but that its owner should know of. */
  notes: string[];
}

export interface Left {
  workflow: string;
  reason: string;
}

export interface Adoption {
  /** In an order in which stopping halfway leaves no workflow without a schedule. */
  changes: FileChange[];
  /** After an undo, the workflows that were handed back. */
  adopted: Adopted[];
  left: Left[];
}

export interface AdoptOptions {
  /** By default, the host whose workflow folder the repo has. */
  hostType?: AdoptHostType;
  /** Returns a reason to leave alone a workflow that could otherwise be adopted. */
  refuse?: (adopted: Adopted) => string | undefined;
}

/** Ends the work on one workflow. The message is the reason that the user reads. */
export class LeftAlone extends InvalidInput {}
