import { createReadStream } from 'node:fs';
import { resolve } from 'node:path';
import { errorMessage, InvalidInput, TooLarge } from '../../base/errors.ts';
import { decodeText } from '../../base/text.ts';
import type { Io } from './io.ts';
import { printNotice } from './output.ts';

const MAX_CREDENTIAL_BYTES = 16 * 1024;

/** Reads a file, or else standard input. */
export async function readText(io: Io, file: string | undefined, maxBytes: number): Promise<string> {
  // As UTF-16 with CRLF, a value that fits takes up to four times its size.
  const bytes = await readBytes(io, file, 4 * maxBytes);
  if (!bytes) throw new TooLarge(`The value is larger than ${maxBytes / 1024} KiB.`);
  return decodeText(bytes);
}

/** Reads a file, or else standard input. Returns undefined as soon as it has more than `maxBytes`. */
export async function readBytes(io: Io, file: string | undefined, maxBytes: number): Promise<Buffer | undefined> {
  const source: Io['stdin'] = file === undefined ? io.stdin : createReadStream(resolve(io.cwd, file));
  if ('isTTY' in source && source.isTTY) printNotice(io, 'Type the value, then Enter and Ctrl-D.');
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of source) {
    chunks.push(Buffer.from(chunk));
    size += chunk.length;
    if (size > maxBytes) return undefined;
  }
  return Buffer.concat(chunks);
}

/**
 * Reads a credential from the file that a flag names, where `-` is standard input. No error quotes the name, because
 * the user may have given the credential itself by mistake.
 */
export async function readCredential(io: Io, flag: string, file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const text = await readText(io, file === '-' ? undefined : file, MAX_CREDENTIAL_BYTES).catch((error: unknown) => {
    const { code } = error as NodeJS.ErrnoException;
    const cause = code ? `Cannot read the file (${code}). Give a path, or - for standard input.` : errorMessage(error);
    throw new InvalidInput(`${flag}: ${cause}`);
  });
  if (!text.trim()) throw new InvalidInput(`${flag}: ${file === '-' ? 'Standard input' : 'The file'} is empty.`);
  return text.trim();
}
