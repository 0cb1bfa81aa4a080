/** Serves the web console's static files. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { NotFound } from '../../base/errors.ts';
import type { HttpReply, HttpRequest } from '../../platform/gateway.ts';

/** The content security policy. It forbids inline and third-party code, and turning a string into markup. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

const CONTENT_TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const API_PATH = /^\/(api\/(v1|actions)|healthz|authenticate\/token)(\/|$)/;

/** GitHub's addresses of a repo's runs, of a workflow's, and of one run with its attempts, jobs and artifacts. */
const ACTIONS_PATH = /^\/([\w.-]+\/[\w.-]+)\/actions(?:\/runs\/(\d+)(?:\/.*)?|\/workflows\/.+|\/)?$/;
const RUNS_PAGE = /^\/[\w.-]+\/[\w.-]+\/runs(\/\d+)?$/;

/**
 * Redirects a GitHub-style address to the console's page. Nothing is looked up, so the reply does not reveal whether
 * the repo exists; the page itself asks for a token.
 */
function redirectToRuns(pathname: string): HttpReply | undefined {
  const [, repo, runId] = ACTIONS_PATH.exec(pathname) ?? [];
  if (!repo) return undefined;
  return { statusCode: 302, headers: { location: runId ? `/${repo}/runs/${runId}` : `/${repo}/runs` } };
}

/**
 * Returns a handler that serves the console's assets, and `index.html` for any address that a browser opens outside the
 * API. The handler returns undefined for a request that the API should serve.
 */
export function consoleFiles(folder: string): (request: HttpRequest) => Promise<HttpReply | undefined> {
  const loaded = new Map<string, StaticFile>();
  return async ({ method, url: { pathname }, headers }) => {
    if ((method !== 'GET' && method !== 'HEAD') || API_PATH.test(pathname)) return undefined;
    const redirect = redirectToRuns(pathname);
    if (redirect) return redirect;
    // Links to runs are posted in chats, whose previews do not ask for HTML.
    const isPage = pathname === '/' || RUNS_PAGE.test(pathname) || headers.accept?.includes('text/html');
    const name = /^\/-\/assets\/(\w+\.(?:js|css|svg))$/.exec(pathname)?.[1] ?? (isPage ? 'index.html' : undefined);
    if (name === undefined) return undefined;

    let file = loaded.get(name);
    if (!file) {
      file = await loadFile(folder, name);
      loaded.set(name, file);
    }
    const common = { etag: file.etag, 'cache-control': 'no-cache', vary: 'accept, accept-encoding' };
    if (headers['if-none-match'] === file.etag) return { statusCode: 304, headers: common };
    const gzip = /\bgzip\b/.test(headers['accept-encoding'] ?? '');
    const content = gzip ? file.gzip : file.plain;
    return {
      statusCode: 200,
      headers: {
        ...common,
        'content-type': CONTENT_TYPES[extname(name)] ?? '',
        'content-security-policy': CONTENT_SECURITY_POLICY,
        'referrer-policy': 'no-referrer',
        ...(gzip && { 'content-encoding': 'gzip' }),
      },
      body: method === 'HEAD' ? '' : content.toString('base64'),
      isBase64Encoded: true,
    };
  };
}

interface StaticFile {
  plain: Buffer;
  gzip: Buffer;
  etag: string;
}

async function loadFile(folder: string, name: string): Promise<StaticFile> {
  const plain = await readFile(join(folder, name)).catch((cause: unknown) => {
    throw new NotFound(`the console has no file ${name}`, { cause });
  });
  return { plain, gzip: gzipSync(plain), etag: `W/"${createHash('sha256').update(plain).digest('base64url')}"` };
}
