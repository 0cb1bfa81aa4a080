/**
 * Reads an artifact's archive. Any job can upload any bytes, and a trusted run may download what a fork's run has
 * uploaded, so the whole archive is checked before its first file is written.
 */
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { lstat, mkdir, realpath } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Parser, Unpack, type ReadEntry } from 'tar';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';

export interface Archive {
  /** The artifact's name. */
  name: string;
  file: string;
  signal: AbortSignal;
}

export interface Contents {
  files: Set<string>;
  hasLinks: boolean;
}

/** What one step may still unpack of a fork's artifacts. A few megabytes of gzip could otherwise fill the disk. */
export interface ForkAllowance {
  bytes: number;
  files: number;
}

export const FORK_ALLOWANCE: Readonly<ForkAllowance> = { bytes: 8 * 1024 ** 3, files: 500_000 };
const OVER_ALLOWANCE = "a step unpacks at most 8 GiB and 500,000 files of a fork's artifacts";

/** tar is given plain bytes. The ratio stops it from inflating a second layer of compression that it finds in them. */
const TAR_OPTIONS = { strict: true, maxDecompressionRatio: 1 };
const CHUNK_BYTES = 256 * 1024;

/** Throws unless the archive holds only files that stay in their folder. `fork` is for a fork's artifact, and is used up. */
export async function checkArchive(archive: Archive, fork?: ForkAllowance): Promise<Contents> {
  const contents: Contents = { files: new Set(), hasLinks: false };
  const parser: Parser = new Parser({
    ...TAR_OPTIONS,
    onReadEntry(entry) {
      const problem = findProblem(entry, contents.files, fork !== undefined);
      if (problem) parser.abort(new Error(`it holds ${JSON.stringify(truncate(entry.path, 200))}, which ${problem}`));
      if (fork && --fork.files < 0) parser.abort(new Error(OVER_ALLOWANCE));
      if (entry.type === 'Link') contents.hasLinks = true;
      else contents.files.add(posix.normalize(entry.path));
      entry.resume();
    },
  });
  await feed(archive, parser, (bytes) => {
    if (fork && (fork.bytes -= bytes) < 0) throw new Error(OVER_ALLOWANCE);
  });
  return contents;
}

/** Unpacks a checked archive into `target`, or into a folder of the artifact's name there. Returns the folder. */
export async function unpackArchive(
  archive: Archive,
  contents: Contents,
  { target, ownFolder }: { target: string; ownFolder: boolean },
): Promise<string> {
  const folder = ownFolder ? join(target, archive.name) : target;
  await mkdir(folder, { recursive: true });
  // The target may be a link, since the step chose it. The folder below it may not, since the uploader chose that name.
  if (ownFolder && (await lstat(folder)).isSymbolicLink()) {
    throw new InvalidInput(`Cannot download into ${folder}, which is a symbolic link.`);
  }
  const cwd = await realpath(folder);
  // Hard links wait until every file is written. If one could not be, its link would name what was there before.
  for (const type of contents.hasLinks ? ['File', 'Link'] : ['File']) {
    // In strict mode tar fails on a path that leads through a symbolic link that is already there.
    const unpack = new Unpack({
      ...TAR_OPTIONS,
      cwd,
      preserveOwner: false,
      filter(_path, entry) {
        // This drops the setuid, setgid and sticky bits.
        entry.mode = (entry.mode ?? 0o644) & 0o777;
        return 'type' in entry && entry.type === type;
      },
    });
    await feed(archive, unpack);
  }
  return folder;
}

/** Whether git takes a folder of this name for a repo's own, on any file system. */
export function isGitFolder(name: string): boolean {
  return /^(\.git|git~1)[. ]*(:|$)/i.test(name.replace(/\p{Cf}/gu, ''));
}

function findProblem(
  { type, path, linkpath = '' }: ReadEntry,
  files: Set<string>,
  fromFork: boolean,
): string | undefined {
  const parts = path.split(/[/\\]/);
  if (type !== 'File' && type !== 'Link') return 'is not a file';
  if (parts.includes('..') || parts[0] === '') return 'leads out of its folder';
  // A link to a file that is already there, such as a credential, would pass that file off as part of the artifact.
  if (type === 'Link' && !files.has(posix.normalize(linkpath)))
    return 'is a link to a file that is not in the artifact';
  if (fromFork && parts.some(isGitFolder))
    return "is in a .git folder, where a fork's file could make git run a program";
  return undefined;
}

/**
 * Inflates the archive into tar, a chunk at a time. tar would inflate all that it has read at once, which for a file
 * of zeros is a thousand times as much.
 */
async function feed({ name, file, signal }: Archive, tar: Parser, count?: (bytes: number) => void): Promise<void> {
  const failure = new AbortController();
  const stop = AbortSignal.any([signal, failure.signal]);
  const seen = { eof: false, end: false };
  tar.on('error', (error) => failure.abort(error));
  tar.on('eof', () => (seen.eof = true));
  tar.on('end', () => (seen.end = true));
  try {
    // An error of either stream reaches the loop.
    const chunks = pipeline(createReadStream(file), createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined);
    for await (const chunk of chunks as AsyncIterable<Buffer>) {
      stop.throwIfAborted();
      count?.(chunk.length);
      const wantsMore = tar.write(chunk);
      if (seen.eof) break;
      if (!wantsMore) await once(tar, 'drain', { signal: stop });
    }
    tar.end();
    if (!seen.end) await once(tar, 'end', { signal: stop });
    stop.throwIfAborted();
  } catch (error) {
    signal.throwIfAborted();
    // The message may quote a path, and a line break in that could start a workflow command.
    const reason = errorMessage(failure.signal.reason ?? error).replace(/\p{Cc}/gu, ' ');
    throw new InvalidInput(`The artifact "${name}" cannot be unpacked: ${reason}.`, { cause: error });
  }
}
