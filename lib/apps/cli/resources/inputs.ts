import type { Command } from 'commander';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';

export interface InputFlags {
  input?: string[];
}

export function inputOption(command: Command): Command {
  return command.option(
    '-i, --input <name=value>',
    "an input of the workflow; repeat it for each one, or give '' for none",
    (pair: string, earlier: string[] = []) => [...earlier, pair],
  );
}

/** Values stay text: the server knows the type that the workflow declares for each. */
export function inputsFromFlags({ input }: InputFlags): Record<string, string> | undefined {
  if (!input) return undefined;
  const inputs = new Map<string, string>();
  for (const pair of input.filter(Boolean)) {
    const at = pair.indexOf('=');
    const name = pair.slice(0, Math.max(0, at)).trim();
    if (!name) throw new InvalidInput(`--input is "${pair}", but must be written name=value.`);
    if (inputs.has(name)) throw new InvalidInput(`--input gives "${name}" twice.`);
    inputs.set(name, pair.slice(at + 1));
  }
  return Object.fromEntries(inputs);
}

export function parsePayload(json: string | undefined): object | undefined {
  if (json === undefined) return undefined;
  let payload: unknown;
  try {
    payload = JSON.parse(json.trim());
  } catch (error) {
    throw new InvalidInput(`--payload is not valid JSON: ${errorMessage(error)}`);
  }
  if (typeof payload === 'object' && payload && !Array.isArray(payload)) return payload;
  throw new InvalidInput('--payload must be a JSON object, such as {"version": "1.2"}.');
}
