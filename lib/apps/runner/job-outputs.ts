import { TooLarge } from '../../base/errors.ts';
import { OUTPUT_LIMITS } from '../../formats/protocol/constants.ts';
import { interpolate } from '../../formats/workflow/expressions.ts';
import { expressionScope, type Frame } from './steps/frame.ts';
import type { Variables } from './variables.ts';

/**
 * Returns every declared output as ''. Even a failed job reports them all, so that the server does not wait for more.
 */
export function blankOutputs(declared: Variables): Variables {
  const names = Object.keys(declared);
  const long = names.find((name) => Buffer.byteLength(name) > OUTPUT_LIMITS.name);
  if (long) throw new TooLarge(`The name of the output ${long} is over ${OUTPUT_LIMITS.name} bytes.`);
  return Object.fromEntries(names.map((name) => [name, '']));
}

/** Evaluates the job's `outputs`. One that contains a secret is reported as empty. */
export function jobOutputs(declared: Variables, frame: Frame): Variables {
  const { log } = frame.scope;
  const scope = expressionScope(frame);
  const advice = 'Pass large data as an artifact.';
  let total = 0;
  const entries = Object.entries(declared).map(([name, template]): [string, string] => {
    const value = interpolate(template, scope);
    if (log.masker.finds(value)) {
      log.write(`::warning::The output ${name} is withheld, because it contains a secret.`);
      return [name, ''];
    }
    const bytes = Buffer.byteLength(value);
    total += bytes;
    if (bytes > OUTPUT_LIMITS.value)
      throw new TooLarge(`The output ${name} has ${bytes} bytes; the limit is 1 MiB. ${advice}`);
    if (total > OUTPUT_LIMITS.total)
      throw new TooLarge(`With ${name}, the job's outputs are over 2 MiB in all. ${advice}`);
    return [name, value];
  });
  return Object.fromEntries(entries);
}
