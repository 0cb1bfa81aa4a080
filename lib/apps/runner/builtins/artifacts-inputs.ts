import { InvalidInput } from '../../../base/errors.ts';
import { artifactName } from '../../../formats/protocol/artifacts.ts';

// Each action's inputs, with the defaults of its newest version.

export const UPLOAD_INPUTS = {
  name: 'artifact',
  path: '',
  'if-no-files-found': 'warn',
  overwrite: 'false',
  'include-hidden-files': 'false',
  'compression-level': '6',
  'retention-days': '0',
  archive: 'true',
};

export const DOWNLOAD_INPUTS = {
  name: '',
  path: '',
  pattern: '',
  'merge-multiple': 'false',
  'artifact-ids': '',
  // This is a token of the host, so it is never read. The job's own token gives access to other runs.
  'github-token': '',
  repository: '',
  'run-id': '',
  'skip-decompress': 'false',
  'digest-mismatch': 'error',
};

export const MERGE_INPUTS = {
  name: 'merged-artifacts',
  pattern: '*',
  'separate-directories': 'false',
  'delete-merged': 'false',
  'include-hidden-files': 'false',
  'compression-level': '6',
  'retention-days': '0',
};

/**
 * Returns a step's inputs on top of their defaults, and warns of unknown ones. `tooNew` names the inputs that the
 * step's version of the action does not have yet. As on GitHub, those have no effect.
 */
export function readInputs<Name extends string>(
  call: { inputs: Record<string, string>; log(line: string): void },
  defaults: Record<Name, string>,
  tooNew: NoInfer<Name>[],
): Record<Name, string> {
  const inputs = { ...defaults };
  for (const [given, value] of Object.entries(call.inputs)) {
    const name = given.toLowerCase() as Name;
    if (tooNew.includes(name)) call.log(`Warning: the input "${given}" has no effect in this version of the action.`);
    else if (Object.hasOwn(defaults, name)) inputs[name] = value.trim() || defaults[name];
    else call.log(`Warning: the input "${given}" has no effect. Known inputs: ${Object.keys(defaults).join(', ')}.`);
  }
  return inputs;
}

export function readChoiceInput<Name extends string>(
  inputs: Record<Name, string>,
  name: NoInfer<Name>,
  choices: string[],
): string {
  const value = inputs[name].toLowerCase();
  if (choices.includes(value)) return value;
  throw new InvalidInput(`The input "${name}" is "${inputs[name]}", but must be one of: ${choices.join(', ')}.`);
}

export function readBooleanInput<Name extends string>(inputs: Record<Name, string>, name: NoInfer<Name>): boolean {
  return readChoiceInput(inputs, name, ['true', 'false']) === 'true';
}

/** The inputs that say how an upload or a merge is stored. A `retention-days` of 0 means as long as the run. */
export function readStorageInputs(inputs: Record<'compression-level' | 'retention-days', string>): {
  level: number;
  retention_days: number | undefined;
} {
  const level = Number(readChoiceInput(inputs, 'compression-level', '0123456789'.split('')));
  const text = inputs['retention-days'];
  // The original reads the leading digits and drops the rest, so it accepts "7.0" and "7 days".
  const days = /^\d{1,9}(?!\d)/.exec(text)?.[0];
  if (days === undefined)
    throw new InvalidInput(`The input "retention-days" is "${text}", but must be a number of days.`);
  return { level, retention_days: Number(days) || undefined };
}

export function checkName(name: string): string {
  const problem = artifactName.safeParse(name).error?.issues[0]?.message;
  if (problem) throw new InvalidInput(`"${name}" cannot name an artifact: ${problem}.`);
  return name;
}
