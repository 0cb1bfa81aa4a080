import { randomUUID } from 'node:crypto';
import { readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InvalidInput, TooLarge } from '../../../base/errors.ts';
import { exportVariable, prependToPath, type Effects } from './commands.ts';

const MAX_FILE_BYTES = 16 * 1024 * 1024;
const NAMES = ['GITHUB_OUTPUT', 'GITHUB_ENV', 'GITHUB_PATH', 'GITHUB_STATE', 'GITHUB_STEP_SUMMARY'] as const;

export type CommandFiles = Record<(typeof NAMES)[number], string>;

export function nameCommandFiles(folder: string): CommandFiles {
  const id = randomUUID();
  const files = Object.fromEntries(NAMES.map((name) => [name, join(folder, `${id}.${name.toLowerCase()}`)]));
  return files as CommandFiles;
}

export async function createCommandFiles(files: CommandFiles): Promise<void> {
  await Promise.all(Object.values(files).map((file) => writeFile(file, '', { mode: 0o600 })));
}

/** A summary is accepted, but not read: the protocol has no place for it. */
export async function readCommandFiles(files: CommandFiles, effects: Effects): Promise<void> {
  const { outputs, saved, state } = effects;
  const read = async (name: keyof CommandFiles): Promise<string[]> => {
    const facts = await stat(files[name]).catch(() => undefined);
    if (!facts?.isFile()) return [];
    if (facts.size > MAX_FILE_BYTES) throw new TooLarge(`The step wrote over 16 MiB to $${name}.`);
    return (await readFile(files[name], 'utf8')).replace(/^\uFEFF/, '').split('\n');
  };
  const assignments = async (name: keyof CommandFiles): Promise<[string, string][]> =>
    parseAssignments(name, await read(name));

  for (const [name, value] of await assignments('GITHUB_OUTPUT')) outputs[name] = value;
  for (const [name, value] of await assignments('GITHUB_STATE')) saved[name] = value;
  for (const [name, value] of await assignments('GITHUB_ENV')) exportVariable(name, value, '$GITHUB_ENV', effects);
  prependToPath((await read('GITHUB_PATH')).map(withoutReturn).filter(Boolean), state);
}

/** Reads `NAME=value`, and `NAME<<END` with the lines up to `END`. Messages quote no line, which may hold a secret. */
function parseAssignments(file: string, lines: string[]): [string, string][] {
  const found: [string, string][] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = withoutReturn(lines[index] ?? '');
    if (!line.trim()) continue;
    const place = `Line ${index + 1} of $${file}`;
    const sign = /=|<</.exec(line);
    const name = line.slice(0, sign?.index).trim();
    if (!sign || !name)
      throw new InvalidInput(
        `${place} is neither NAME=value nor NAME<<END. A value of several lines needs the second form.`,
      );
    const rest = line.slice(sign.index + sign[0].length);
    if (sign[0] === '=') {
      found.push([name, rest]);
      continue;
    }
    const first = ++index;
    while (index < lines.length && withoutReturn(lines[index] ?? '') !== rest) index++;
    if (!rest || index >= lines.length)
      throw new InvalidInput(`${place} opens ${name}, but no later line holds its delimiter alone.`);
    found.push([name, withoutReturn(lines.slice(first, index).join('\n'))]);
  }
  return found;
}

function withoutReturn(line: string): string {
  return line.endsWith('\r') ? line.slice(0, -1) : line;
}
