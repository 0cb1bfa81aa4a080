/** Reads workflow files and matrix configuration files from a repo's host, and caches them. */
import { LRUCache } from 'lru-cache';
import { toSeconds } from '../../base/clock.ts';
import { InvalidInput, TooLarge, Unavailable } from '../../base/errors.ts';
import { sha256 } from '../../base/ids.ts';
import { MAX_FILE_BYTES } from '../../formats/workflow/limits.ts';
import { MAX_CONFIG_BYTES } from '../../formats/workflow/matrix/config/load.ts';
import { formatProblems, parseWorkflowFile, type ParseResult } from '../../formats/workflow/parse.ts';
import { START } from '../../formats/workflow/problems.ts';
import type { Packed } from '../../platform/aws/bucket.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { expiryFields } from '../../platform/indexes.ts';
import { loadHost } from '../hosts/registry.ts';
import { fullName, type Repo } from './repo.ts';

export interface Loaded extends ParseResult {
  /** The errors as one text. Empty when there is a workflow. */
  error: string;
}

interface StoredFile extends Key {
  base64: Packed<string>;
  expiresAt: number;
}

/** DynamoDB's limit for a sort key. */
const MAX_PATH_BYTES = 1024;

const parsedWorkflows = new LRUCache<string, Loaded, () => Promise<Loaded>>({
  maxSize: 32 * 1024 * 1024,
  sizeCalculation: (loaded) => JSON.stringify(loaded).length,
  ignoreFetchAbort: true,
  fetchMethod: (_key, _stale, { context: read }) => read(),
});

const configFiles = new LRUCache<string, Uint8Array>({
  maxSize: 8 * 1024 * 1024,
  sizeCalculation: (bytes, id) => bytes.length + id.length,
});

/**
 * Reads and parses a workflow file. A commit never changes, so the host is asked only once: this process caches the
 * parsed file, and the table caches its bytes for other processes. If `blob`, git's id for the content, is given, the
 * commits that did not change the file share one copy.
 */
export function loadWorkflow(
  context: Context,
  repo: Repo,
  commit: string,
  path: string,
  blob?: string,
): Promise<Loaded> {
  const key = fileKey(repo, blob ?? commit, path);
  const read = async (): Promise<Uint8Array> => {
    // Vela takes either spelling.
    const names = path === '.vela.yml' ? [path, '.vela.yaml'] : [path];
    const bytes = await readThroughCache(context, repo, key, { commit, names, maxBytes: MAX_FILE_BYTES });
    if (!bytes) throw new InvalidInput(`${fullName(repo)} has no workflow ${path} at commit ${commit.slice(0, 7)}`);
    return bytes;
  };
  const load = async (): Promise<Loaded> => {
    const result = await read().then(
      (bytes) => parseWorkflowFile(path, bytes),
      (error: unknown): ParseResult => {
        if (!(error instanceof TooLarge)) throw error;
        return { errors: [{ ...START, message: error.message }], warnings: [], schedules: [] };
      },
    );
    return { ...result, error: result.workflow ? '' : formatProblems(path, result.errors) };
  };
  return parsedWorkflows.forceFetch(`${key.pk}/${path}`, { context: load });
}

/** Returns a matrix configuration file, or undefined if the commit has none. It is cached as a workflow is. */
export async function readConfigFile(
  context: Context,
  repo: Repo,
  commit: string,
  path: string,
): Promise<Uint8Array | undefined> {
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) throw new InvalidInput(`A path may have ${MAX_PATH_BYTES} bytes.`);
  const key = fileKey(repo, commit, path);
  const id = `${key.pk}/${path}`;
  try {
    const bytes =
      configFiles.get(id) ??
      (await readThroughCache(context, repo, key, { commit, names: [path], maxBytes: MAX_CONFIG_BYTES }));
    if (bytes) configFiles.set(id, bytes);
    return bytes;
  } catch (cause) {
    throw cause instanceof TooLarge ? new InvalidInput(cause.message, { cause }) : cause;
  }
}

/** Returns a file that a listing of the commit has shown. The commits that did not change it share one cached copy. */
export async function readListedFile(
  context: Context,
  repo: Repo,
  commit: string,
  path: string,
  blob: string,
): Promise<Uint8Array> {
  const wanted = { commit, names: [path], maxBytes: MAX_FILE_BYTES };
  const bytes = await readThroughCache(context, repo, fileKey(repo, blob, path), wanted);
  if (!bytes) throw new Unavailable(`the host lists ${path} in ${fullName(repo)}, but does not serve it`);
  return bytes;
}

function fileKey(repo: Repo, version: string, path: string): Key {
  return { pk: `file#${repo.id}#${version}`, sk: Buffer.byteLength(path) > MAX_PATH_BYTES ? sha256(path) : path };
}

/**
 * Returns the first of `names` that the commit has, from the table if it is cached there and otherwise from the host.
 */
async function readThroughCache(
  context: Context,
  repo: Repo,
  key: Key,
  { commit, names, maxBytes }: { commit: string; names: string[]; maxBytes: number },
): Promise<Uint8Array | undefined> {
  const { table, bucket, clock } = context;
  const host = await loadHost(context, repo);
  // Plain git reads from its mirror, which is a cache already.
  const stored = host.api && (await table.get<StoredFile>(key));
  if (stored && stored.expiresAt > toSeconds(clock.now()))
    return Buffer.from(await bucket.unpack(stored.base64), 'base64');

  let bytes: Uint8Array | undefined;
  for (const name of names) bytes ??= await host.readFile(repo, commit, name, maxBytes);
  if (bytes && host.api) {
    const base64 = await bucket.pack(`files/${repo.id}`, Buffer.from(bytes).toString('base64'));
    await table.put<StoredFile>({ ...key, base64, ...expiryFields(context) });
  }
  return bytes;
}
