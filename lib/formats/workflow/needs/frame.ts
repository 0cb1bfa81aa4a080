/** The state of a walk through a workflow, and the list of what it has seen. */
import type { Budget } from '../budget.ts';
import { toJson } from '../checks/matrices.ts';
import type { JsonObject } from '../json.ts';
import { child, entriesOf, scalarsUnder, textOf, type Node } from '../tree.ts';
import type { Holders } from './credentials.ts';
import type { FollowedFiles } from './files.ts';
import type { Observation, Place, Sighting } from './model.ts';
import type { Scenario } from './scenarios.ts';
import { inputsOf } from './steps.ts';

/** Where the walk is. */
export interface Frame extends Omit<Place, 'line' | 'column'> {
  /** Those in which this part may run. */
  scenarios: Scenario[];
  holders: Holders;
  permissions: Node | undefined;
  /** The file that holds `permissions`, which may be a caller's. */
  permissionsPath?: string;
  /** The followed files that lead here. */
  chain: string[];
  isInAction?: boolean;
}

export interface Walk {
  budget: Budget;
  files: FollowedFiles;
  sightings: Sightings;
  /** The inputs that each of Belfry's built-in actions has, by the action's name. */
  builtinInputs?: Record<string, readonly string[]>;
  /** `org/name`, if it is known. */
  repository?: string;
}

export class Sightings {
  /** Keyed by place and cause, because a matrix or a second call leads to the same place again. */
  readonly #all = new Map<string, Sighting>();

  /** Adds nothing if the frame has no scenario, and so never runs. */
  add({ path, job, step, scenarios }: Frame, observations: Observation[]): void {
    if (scenarios.length === 0) return;
    const runsOn = new Set(scenarios.map(({ event }) => event));
    for (const { at, ...observation } of observations) {
      const key = JSON.stringify([path, at.line, at.column, observation.need, observation.cause]);
      const earlier = this.#all.get(key);
      const events = [...new Set([...(earlier?.events ?? []), ...runsOn])];
      const place = earlier?.place ?? { path, line: at.line, column: at.column, job, step };
      this.#all.set(key, { ...observation, place, events });
    }
  }

  /** Those of the workflow itself come first, and each file's are in its order. */
  list(): Sighting[] {
    return [...this.#all.values()].sort(
      ({ place: a }, { place: b }) =>
        (a.path ?? '').localeCompare(b.path ?? '') || a.line - b.line || a.column - b.column,
    );
  }
}

/** Charges for looking at a part of a file. A called file is looked at again for each call, and calls multiply. */
export function chargeFor(node: Node | undefined, budget: Budget): void {
  budget.spend(scalarsUnder(node).reduce((sum, scalar) => sum + 40 + textOf(scalar).length * 4, 0));
}

/** What a step or a call gives as inputs, on top of the defaults that the action or the workflow declares. */
export function inputTemplates(caller: Node, declared: Node | undefined): JsonObject {
  const defaults = entriesOf(declared).map(({ key, value }) => ({ key, value: child(value, 'default') }));
  return Object.fromEntries(
    [...defaults, ...inputsOf(caller)].map(({ key, value }) => [key.value.toLowerCase(), value ? toJson(value) : '']),
  );
}
