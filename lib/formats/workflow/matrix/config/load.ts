import { posix } from 'node:path';
import { InvalidInput } from '../../../../base/errors.ts';
import { decodeText, InvalidText } from '../../../../base/text.ts';
import { Budget } from '../../budget.ts';
import { show } from '../../json.ts';
import { MAX_CONFIG_BYTES, MAX_FILES, MAX_PATH_LENGTH } from './limits.ts';
import type { MatrixConfig } from './model.ts';
import { parseConfig } from './parse.ts';
import { ConfigError } from './syntax.ts';

export { MAX_CONFIG_BYTES, type MatrixConfig };

/** Reads a file by its normalised path below the root. Resolves to undefined if there is no such file. */
export type ReadFile = (path: string) => Promise<Uint8Array | undefined>;

/** Reads a matrix file and the chain of files that it imports. Every path starts at the root and stays below it. */
export function loadMatrixConfig(path: string, read: ReadFile, budget = new Budget()): Promise<MatrixConfig> {
  return loadPath(path, read, [], budget);
}

/** Like `loadMatrixConfig`, but the caller has already read the first file, which may therefore come from anywhere. */
export function loadMatrixBytes(name: string, bytes: Uint8Array, read: ReadFile): Promise<MatrixConfig> {
  return load(name, bytes, read, [], new Budget());
}

async function loadPath(written: string, read: ReadFile, importers: string[], budget: Budget): Promise<MatrixConfig> {
  const subject = importers.length > 0 ? `${importers.at(-1)}: "$IMPORT": The file` : 'The matrix file';
  const refuse = (reason: string): InvalidInput => new InvalidInput(`${subject} ${show(written)} ${reason}`);

  if (!written.trim() || written.length > MAX_PATH_LENGTH || /\p{Cc}/u.test(written.trim())) {
    throw refuse(`needs a path of 1 to ${MAX_PATH_LENGTH} printable characters.`);
  }
  const path = posix.normalize(written.trim().replaceAll('\\', '/'));
  if (/^(\/|[a-z]:\/|\.\.(\/|$))/i.test(path)) throw refuse('is outside the repository. Give a path from its root.');
  if (importers.includes(path)) throw refuse(`is imported in a cycle: ${[...importers, path].join(' -> ')}.`);
  if (importers.length >= MAX_FILES) throw refuse(`makes a chain of more than ${MAX_FILES} files.`);

  const bytes = await read(path).catch((error: unknown) => {
    throw error instanceof InvalidInput ? refuse(`cannot be read. ${error.message}`) : error;
  });
  if (!bytes) throw refuse("does not exist. Paths start at the repository's root.");
  return load(path, bytes, read, importers, budget);
}

async function load(
  path: string,
  bytes: Uint8Array,
  read: ReadFile,
  importers: string[],
  budget: Budget,
): Promise<MatrixConfig> {
  const { config, importPath } = parseConfig(path, decode(path, bytes), budget);
  if (importPath === undefined) return config;
  const imported = await loadPath(importPath, read, [...importers, path], budget);
  return { ...config, imported, warnings: [...config.warnings, ...imported.warnings] };
}

function decode(path: string, bytes: Uint8Array): string {
  if (bytes.length > MAX_CONFIG_BYTES) {
    throw new InvalidInput(`${path}: The file is larger than ${MAX_CONFIG_BYTES / 1024} KiB.`);
  }
  try {
    return decodeText(bytes);
  } catch (error) {
    throw error instanceof InvalidText ? new ConfigError(path, error, error.message) : error;
  }
}
