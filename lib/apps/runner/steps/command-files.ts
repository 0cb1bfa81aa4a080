/** The files through which a step passes values to the runner. A variable such as `$GITHUB_OUTPUT` names each. */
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

/** Applies what a step wrote to its files, apart from its summary. */
export async function readCommandFiles(files: CommandFiles, effects: Effects): Promise<void> {
  const { outputs, saved, state } = effects;
  const read = async (name: keyof CommandFiles): Promise<string[]> => {
    const stats = await stat(files[name]).catch(() => undefined);
    if (!stats?.isFile()) return [];
    if (stats.size > MAX_FILE_BYTES) throw new TooLarge(`The step wrote over 16 MiB to $${name}.`);
    return (await readFile(files[name], 'utf8')).replace(/^\uFEFF/, '').split('\n');
  };
  const readAssignments = async (name: keyof CommandFiles): Promise<[string, string][]> =>
    parseAssignments(name, await read(name));

  for (const [name, value] of await readAssignments('GITHUB_OUTPUT')) outputs[name] = value;
  for (const [name, value] of await readAssignments('GITHUB_STATE')) saved[name] = value;
  for (const [name, value] of await readAssignments('GITHUB_ENV')) exportVariable(name, value, '$GITHUB_ENV', effects);
  prependToPath((await read('GITHUB_PATH')).map(stripCarriageReturn).filter(Boolean), state);
}

/** Reads `NAME=value`, and `NAME<<END` with the lines up to `END`. Messages quote no line, which may hold a secret. */
function parseAssignments(file: string, lines: string[]): [string, string][] {
  const found: [string, string][] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = stripCarriageReturn(lines[index] ?? '');
    if (!line.trim()) continue;
    const location = `Line ${index + 1} of $${file}`;
    const operator = /=|<</.exec(line);
    const name = line.slice(0, operator?.index).trim();
    if (!operator || !name)
      throw new InvalidInput(
        `${location} is neither NAME=value nor NAME<<END. A value of several lines needs the second form.`,
      );
    const rest = line.slice(operator.index + operator[0].length);
    if (operator[0] === '=') {
      found.push([name, rest]);
      continue;
    }
    index++;
    const first = index;
    while (index < lines.length && stripCarriageReturn(lines[index] ?? '') !== rest) index++;
    if (!rest || index >= lines.length)
      throw new InvalidInput(`${location} opens ${name}, but no later line holds its delimiter alone.`);
    found.push([name, stripCarriageReturn(lines.slice(first, index).join('\n'))]);
  }
  return found;
}

function stripCarriageReturn(line: string): string {
  return line.endsWith('\r') ? line.slice(0, -1) : line;
}
