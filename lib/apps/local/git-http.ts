import { existsSync } from 'node:fs';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { HOUR } from '../../base/clock.ts';
import { errorMessage, TooLarge } from '../../base/errors.ts';
import type { RepoAddress } from '../../platform/host.ts';
import { readRequestBody, type Fetch } from './gateway.ts';
import type { GitHost } from './git-host.ts';
import { runGit, spawnGit } from './git.ts';

const GIT_PATH = /^\/([^/]+)\/([^/]+)\/(info\/refs|git-upload-pack|git-receive-pack)$/;
const REQUEST_LIMIT = 10 * 1024 * 1024;

type FindRepoByToken = (jobToken: string) => Promise<(RepoAddress & { branch?: string }) | undefined>;

/**
 * Serves git's smart HTTP from the mirrors, read-only. A job's token opens only its own repo. Other requests go to
 * `next`.
 */
export function withGitHttp(host: GitHost, findRepo: FindRepoByToken, next: Fetch): Fetch {
  return async (request) => {
    const url = new URL(request.url);
    const [, org = '', name = '', action] = GIT_PATH.exec(url.pathname) ?? [];
    if (!action) return next(request);

    const token = basicAuthPassword(request);
    const repo = token ? await findRepo(token) : undefined;
    if (!repo)
      return errorResponse(401, 'the token of a running job is needed', { 'www-authenticate': 'Basic realm="git"' });
    const repoPath = `${repo.org}/${repo.name}`.toLowerCase();
    if (repo.host !== 'git' || ![repoPath, `${repoPath}.git`].includes(`${org}/${name}`.toLowerCase())) {
      return errorResponse(403, 'this token is for another repo');
    }
    const advertise = action === 'info/refs';
    const service = advertise ? url.searchParams.get('service') : action;
    if (service !== 'git-upload-pack')
      return errorResponse(403, 'this server is read-only, and speaks smart HTTP only');
    const allow = advertise ? 'GET' : 'POST';
    if (request.method !== allow) return errorResponse(405, `use ${allow}`, { allow });

    let input: Buffer;
    try {
      input = await readRequestBody(request, REQUEST_LIMIT);
      if (/^(x-)?gzip$/i.test(request.headers.get('content-encoding') ?? '')) {
        input = await promisify(gunzip)(input, { maxOutputLength: REQUEST_LIMIT });
      }
    } catch (error) {
      return error instanceof TooLarge || error instanceof RangeError
        ? errorResponse(413, `a request may hold ${REQUEST_LIMIT} bytes`)
        : errorResponse(400, 'the request body is cut short, or is not valid gzip');
    }
    const headers = {
      'content-type': `application/x-git-upload-pack-${advertise ? 'advertisement' : 'result'}`,
      'cache-control': 'no-store',
    };
    const mirror = host.mirrorOf(repo);
    if (advertise && !speaksVersion2(request)) {
      // The old protocol lists refs even before a fetch by commit id. That fetch has to work while the remote is down,
      // so a failure to update the refs is ignored.
      await host.copyRefs(repo, repo.branch).catch(() => undefined);
    } else if (!advertise && (await needsRemote(mirror, input))) {
      try {
        await host.copyRefs(repo, repo.branch);
      } catch (error) {
        // With stale refs, the job would silently build the wrong commit. The error is sent as an ERR packet, because
        // git does not show the body of an HTTP error.
        return new Response(packet(`ERR ${errorMessage(error)}`), { headers });
      }
    }
    return new Response(Readable.toWeb(Readable.from(uploadPack(mirror, request, advertise, input))), { headers });
  };
}

/**
 * Whether a request lists branches or tags, or wants a commit that the mirror lacks. A run's own checkout does neither.
 */
async function needsRemote(mirror: string, input: Buffer): Promise<boolean> {
  const text = input.toString('latin1');
  if (text.includes('command=ls-refs')) {
    // Newer versions of git ask about HEAD in every fetch.
    const prefixes = [...text.matchAll(/ref-prefix (\S+)/g)].map(([, prefix]) => prefix);
    return prefixes.length === 0 || prefixes.some((prefix) => prefix !== 'HEAD');
  }
  const wanted = [...text.matchAll(/want ([\da-f]{40})/g)].map(([, id]) => `${id}\n`).join('');
  if (!wanted) return false;
  if (!existsSync(mirror)) return true;
  return (await runGit([`--git-dir=${mirror}`, 'cat-file', '--batch-check'], { input: wanted })).includes(' missing');
}

/** Encodes a line of git's protocol, which starts with its own length. */
function packet(line: string): string {
  return (Buffer.byteLength(line) + 4).toString(16).padStart(4, '0') + line;
}

function speaksVersion2(request: Request): boolean {
  return request.headers.get('git-protocol')?.split(':').includes('version=2') ?? false;
}

async function* uploadPack(mirror: string, request: Request, advertise: boolean, input: Buffer): AsyncIterable<Buffer> {
  const version2 = speaksVersion2(request);
  if (advertise && !version2) yield Buffer.from(`${packet('# service=git-upload-pack\n')}0000`);
  const config = ['allowAnySHA1InWant=true', 'allowFilter=true', 'hideRefs=refs/kept'].flatMap((each) => [
    '-c',
    `uploadpack.${each}`,
  ]);
  const flags = ['--strict', '--stateless-rpc', ...(advertise ? ['--advertise-refs'] : [])];
  const env = { GIT_PROTOCOL: version2 ? 'version=2' : '' };
  const git = spawnGit([...config, 'upload-pack', ...flags, mirror], {
    input,
    env,
    timeout: HOUR,
    signal: request.signal,
  });
  git.on('error', (error) => git.stdout.destroy(error)).stderr.resume();
  yield* git.stdout;
}

function basicAuthPassword(request: Request): string | undefined {
  const encoded = /^basic +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1] ?? '';
  return /^[^:]*:(.+)$/.exec(Buffer.from(encoded, 'base64').toString())?.[1];
}

function errorResponse(status: number, reason: string, headers?: Record<string, string>): Response {
  return new Response(`${reason}\n`, { status, headers });
}
