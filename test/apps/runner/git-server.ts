import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A git host on loopback: `git http-backend` behind a check of tokens. */
export async function gitServer() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-git-')));
  const repos = new Map();
  const host = {
    url: '',
    root,
    /** The password of each request that had one. */
    tokensSeen: new Set<string>(),
    requests: 0,
    /** Returns a URL to send the request on to. */
    redirect: (() => undefined) as (path: string, token?: string) => string | undefined,

    /** Adds a repo with one commit. Without `readers` it is public. `submodules` maps a path to `[url, repo]`. */
    add(name, { files = {}, submodules = {}, readers = undefined, writers = [], branch = 'main', init = [] } = {}) {
      const cwd = join(root, `${name}.git`);
      mkdirSync(cwd, { recursive: true });
      const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
      const git = (...args) =>
        execFileSync('git', [...identity, ...args], { cwd, env: { PATH: process.env.PATH }, encoding: 'utf8' }).trim();
      git('init', '-qb', branch, ...init);
      const sections = Object.entries(submodules).map(
        ([path, [url]]) => `[submodule "${path}"]\npath = ${path}\nurl = ${url}\n`,
      );
      const all = {
        'name.txt': `${name}\n`,
        ...files,
        ...(sections.length > 0 && { '.gitmodules': sections.join('') }),
      };
      for (const [path, content] of Object.entries(all)) {
        mkdirSync(dirname(join(cwd, path)), { recursive: true });
        writeFileSync(join(cwd, path), content);
      }
      git('add', '.');
      for (const [path, [, { sha }]] of Object.entries(submodules))
        git('update-index', '--add', '--cacheinfo', `160000,${sha},${path}`);
      git('commit', '-qm', 'First');
      const repo = {
        git,
        folder: cwd,
        url: `${host.url}/${name}.git`,
        sha: git('rev-parse', 'HEAD'),
        readers,
        writers,
      };
      repos.set(name, repo);
      return repo;
    },
  };

  function answer({ url, method, headers }, body) {
    const token = atob(headers.authorization?.replace(/^\S+ /, '') ?? '').split(':')[1];
    host.requests++;
    if (token) host.tokensSeen.add(token);
    const location = host.redirect(url, token);
    if (location) return new Response(null, { status: 307, headers: { location } });
    const [, name, action, query = ''] = /^\/(.+?)(?:\.git)?\/(info\/refs|git-[\w-]+)(?:\?(.*))?$/.exec(url) ?? [];
    const repo = repos.get(name);
    const allowed = url.includes('receive-pack') ? repo?.writers : repo?.readers;
    if (!repo || (allowed && !allowed.includes(token))) {
      return new Response(null, { status: token ? 403 : 401, headers: { 'www-authenticate': 'Basic realm="git"' } });
    }
    const settings = ['uploadpack.allowFilter=true', 'receive.denyCurrentBranch=ignore', 'http.receivepack=true'];
    const { stdout } = spawnSync('git', [...settings.flatMap((each) => ['-c', each]), 'http-backend'], {
      input: body,
      env: {
        PATH: process.env.PATH,
        GIT_HTTP_EXPORT_ALL: '1',
        PATH_TRANSLATED: `${repo.folder}/.git/${action}`,
        REQUEST_METHOD: method,
        QUERY_STRING: query,
        CONTENT_TYPE: headers['content-type'],
        HTTP_CONTENT_ENCODING: headers['content-encoding'],
        HTTP_GIT_PROTOCOL: headers['git-protocol'],
      },
    });
    const type = /^content-type: (.*)\r$/im.exec(stdout.toString('latin1'))[1];
    return new Response(stdout.subarray(stdout.indexOf('\r\n\r\n') + 4), { headers: { 'content-type': type } });
  }

  const server = createServer(async (request, response) => {
    const reply = answer(request, await buffer(request));
    response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(Buffer.from(await reply.arrayBuffer()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  host.url = `http://127.0.0.1:${server.address().port}`;
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(root, { recursive: true });
  });
  return host;
}
