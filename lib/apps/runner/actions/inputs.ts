import type { Step } from '../payload.ts';
import { evaluateMapping, type Frame } from '../steps/frame.ts';
import type { Variables } from '../variables.ts';
import type { Action } from './load.ts';

/**
 * Returns the step's `with` on top of the action's defaults, by lower-case name. As on GitHub, enforcing `required` is
 * left to the action.
 */
export function resolveActionInputs(step: Step, { manifest, githubKeys }: Action, frame: Frame): Variables {
  const given = givenInputs(step, frame);
  const defaults = Object.entries(manifest.inputs ?? {})
    .map(([name, input]): [string, string] => [name.toLowerCase(), input?.default ?? ''])
    .filter(([name]) => !Object.hasOwn(given, name));
  return { ...evaluateMapping('inputs', Object.fromEntries(defaults), { ...frame, action: githubKeys }), ...given };
}

/** Returns the step's evaluated `with`, by lower-case name. */
export function givenInputs(step: Step, frame: Frame): Variables {
  const entries = Object.entries(evaluateMapping('with', step.with, frame));
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
}
