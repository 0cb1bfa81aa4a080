import { InvalidInput } from '../../../base/errors.ts';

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
