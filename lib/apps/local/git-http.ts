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

type RepoOfToken = (jobToken: string) => Promise<(RepoAddress & { branch?: string }) | undefined>;

/** Serves git's smart HTTP from the mirrors, read-only, to a job of that very repo. Other requests go to `next`. */
export function withGitHttp(host: GitHost, repoOf: RepoOfToken, next: Fetch): Fetch {
  return async (request) => {
    const url = new URL(request.url);
    const [, org = '', name = '', action] = GIT_PATH.exec(url.pathname) ?? [];
    if (!action) return next(request);

    const token = passwordOf(request);
    const repo = token ? await repoOf(token) : undefined;
    if (!repo) return refuse(401, 'the token of a running job is needed', { 'www-authenticate': 'Basic realm="git"' });
    const own = `${repo.org}/${repo.name}`.toLowerCase();
    if (repo.host !== 'git' || ![own, `${own}.git`].includes(`${org}/${name}`.toLowerCase())) {
      return refuse(403, 'this token is for another repo');
    }
    const advertise = action === 'info/refs';
    const service = advertise ? url.searchParams.get('service') : action;
    if (service !== 'git-upload-pack') return refuse(403, 'this server is read-only, and speaks smart HTTP only');
    const allow = advertise ? 'GET' : 'POST';
    if (request.method !== allow) return refuse(405, `use ${allow}`, { allow });

    let input: Buffer;
    try {
      input = await readRequestBody(request, REQUEST_LIMIT);
      if (/^(x-)?gzip$/i.test(request.headers.get('content-encoding') ?? '')) {
        input = await promisify(gunzip)(input, { maxOutputLength: REQUEST_LIMIT });
      }
    } catch (error) {
      return error instanceof TooLarge || error instanceof RangeError
        ? refuse(413, `a request may hold ${REQUEST_LIMIT} bytes`)
        : refuse(400, 'the request body is cut short, or is not valid gzip');
    }
    const headers = {
      'content-type': `application/x-git-upload-pack-${advertise ? 'advertisement' : 'result'}`,
      'cache-control': 'no-store',
    };
    const mirror = host.mirrorOf(repo);
    if (advertise && !speaksVersion2(request)) {
      // The old protocol lists refs even before a fetch by id, which has to work while the remote is down.
      await host.copyRefs(repo, repo.branch).catch(() => undefined);
    } else if (!advertise && (await needsRemote(mirror, input))) {
      try {
        await host.copyRefs(repo, repo.branch);
      } catch (error) {
        // Stale refs would build the wrong commit without a word. git shows an ERR packet, but not an HTTP error's body.
        return new Response(packet(`ERR ${errorMessage(error)}`), { headers });
      }
    }
    return new Response(Readable.toWeb(Readable.from(uploadPack(mirror, request, advertise, input))), { headers });
  };
}

/** Whether a request lists branches or tags, or wants a commit that the mirror lacks. A run's own checkout does neither. */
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

/** A line of git's protocol, which starts with its own length. */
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

function passwordOf(request: Request): string | undefined {
  const encoded = /^basic +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1] ?? '';
  return /^[^:]*:(.+)$/.exec(Buffer.from(encoded, 'base64').toString())?.[1];
}

function refuse(status: number, reason: string, headers?: Record<string, string>): Response {
  return new Response(`${reason}\n`, { status, headers });
}
