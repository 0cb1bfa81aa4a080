import type { Position } from '../model.ts';
import type { Access } from '../permissions.ts';

/** What it takes to make a step or a job work, in the order in which a verdict lists them. */
export const NEEDS = [
  'host-token-read',
  'host-token-write',
  'stock-runner',
  'own-runner',
  'runner-label',
  'forward',
] as const;
export type Need = (typeof NEEDS)[number];

/** What a look at one step or job has turned up. */
export interface Observation {
  at: Position;
  /** `unchecked` marks a part that could not be looked into, and `warning` one that works, but not as intended. */
  need: Need | 'unchecked' | 'warning';
  /** One sentence or more, without the advice that follows from `need`. */
  cause: string;
  /** For `host-token-read`: nothing shows whether reading is enough. */
  mayWrite?: boolean;
  /** For `host-token-read`: any other credential that clones the repo does as well. */
  isForClone?: boolean;
  /** For `runner-label`. */
  labels?: string[];
}

export interface Place extends Position {
  /** Missing in the workflow itself. Otherwise the called workflow or local action, from the repo's root. */
  path?: string;
  /** `caller/job` in a called workflow. */
  job: string;
  /** The step's name, or else its number. */
  step?: string;
}

/** An observation of something that may run. */
export interface Sighting extends Omit<Observation, 'at'> {
  place: Place;
  /** The events on which it may run. */
  events: string[];
}

/** What a workflow asks of Belfry, whatever the repo's settings and runners are. */
export interface Survey {
  /** The events that were considered. */
  events: string[];
  sightings: Sighting[];
}

/** What the user has. */
export interface Setup {
  hostToken: Access | 'none';
  /** `both` means that each job can be sent to the kind that it needs. */
  runner: 'belfry' | 'stock' | 'both';
  /** What a checkout gets without a host token, if that is known. */
  checkout?: 'clone' | 'archive';
  /** Of all runners together. If they are not known, any label is taken to exist, except those of a hosting service. */
  labels?: string[];
}

export function tokenNeed(access: Access): Need {
  return `host-token-${access}`;
}
