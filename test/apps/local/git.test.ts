import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Forbidden, InvalidInput, NotFound, TooLarge, Unavailable } from '../../../lib/base/errors.ts';
import { FreshCalls } from '../../../lib/apps/local/fresh-calls.ts';
import { startFront } from '../../../lib/apps/local/front.ts';
import { GitHost } from '../../../lib/apps/local/git-host.ts';
import { withGitHttp } from '../../../lib/apps/local/git-http.ts';
import { parseRemote } from '../../../lib/apps/local/git-remote.ts';

const TRUNK = 'refs/heads/trunk';
const env = { PATH: process.env.PATH, GIT_TERMINAL_PROMPT: '0' };
const git = async (cwd, ...args) => {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@localhost'];
  return (await promisify(execFile)('git', [...identity, ...args], { cwd, env })).stdout.trim();
};

async function setUp() {
  const dir = mkdtempSync(join(tmpdir(), 'belfry-git-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const url = join(dir, 'my source');
  await git(dir, 'init', '-b', 'trunk', url);
  const commit = async (content, ...flags) => {
    writeFileSync(join(url, 'file'), content);
    await git(url, 'add', '.');
    await git(url, 'commit', '-m', content, ...flags);
    return git(url, 'rev-parse', 'HEAD');
  };
  return { dir, url, commit, host: new GitHost(join(dir, 'mirrors')), repo: { org: 'o', name: 'r', host: 'git', url } };
}

async function front(handle) {
  const server = await startFront(0, handle, console);
  onTestFinished(server.stop);
  return server.url;
}

describe('the host', () => {
  test('follows the head, and keeps a commit that was forced away', async () => {
    const { host, repo, url, commit } = await setUp();
    const first = await commit('one');
    expect(await host.describe(repo)).toEqual({ archived: false, cloneUrl: url, defaultBranch: 'trunk', link: url });
    expect(await host.resolve(repo, TRUNK)).toBe(first);
    const second = await commit('two', '--amend');
    expect(await host.resolve(repo, TRUNK)).toBe(second);
    await git(host.mirrorOf(repo), 'gc', '--prune=now');
    expect(String(await host.readFile(repo, first, 'file', 3))).toBe('one');
  });

  test('resolves a tag to its commit, and nothing but a whole ref', async () => {
    const { host, repo, url, commit } = await setUp();
    const head = await commit('one');
    await git(url, 'tag', '-m', 'v1', 'v1');
    await git(url, 'branch', 'x/refs/heads/tail');
    expect(await host.resolve(repo, 'refs/tags/v1')).toBe(head);
    for (const ref of ['refs/heads/none', 'refs/heads/tail', 'refs/heads/*', '--heads', `${TRUNK}:x`]) {
      expect(await host.resolve(repo, ref)).toBeUndefined();
    }
  });

  test('lists the branches with a prefix, and no tag', async () => {
    const { host, repo, url, commit } = await setUp();
    expect(await host.listBranches(repo, '')).toEqual([]);
    await commit('one');
    await git(url, 'tag', 'release/0');
    for (const name of ['release/1', 'release/ü/2', 'x/refs/heads/release']) await git(url, 'branch', name);
    expect(await host.listBranches(repo, 'release')).toEqual(['release/1', 'release/ü/2']);
    expect(await host.listBranches(repo, '')).toEqual(['release/1', 'release/ü/2', 'trunk', 'x/refs/heads/release']);
  });

  test('reads files inside the repository, up to a limit', async () => {
    const { host, repo, url, commit } = await setUp();
    symlinkSync('file', join(url, 'inside'));
    symlinkSync('../outside', join(url, 'outside'));
    await commit('four');
    const head = await host.resolve(repo, TRUNK);
    const read = (path, limit = 4) => host.readFile(repo, head, path, limit);
    for (const path of ['file', './file', 'inside']) expect(String(await read(path))).toBe('four');
    for (const path of ['none', '', '../file', 'outside', 'file\nfile']) expect(await read(path)).toBeUndefined();
    await expect(read('file', 3)).rejects.toThrow(TooLarge);
    await expect(host.readFile(repo, 'a'.repeat(40), 'file', 4)).rejects.toThrow(NotFound);
  });

  test('says what is wrong with a url, and runs nothing that it names', async () => {
    const { host, repo, dir } = await setUp();
    mkdirSync(join(dir, 'plain'));
    const cases = [
      [undefined, InvalidInput],
      [join(dir, 'missing'), NotFound],
      [join(dir, 'plain'), NotFound],
      [`--upload-pack=touch ${dir}/ran`, InvalidInput],
      [`ext::touch ${dir}/ran`, InvalidInput],
    ];
    for (const [url, kind] of cases) await expect(host.describe({ ...repo, url })).rejects.toThrow(kind);
    expect(existsSync(join(dir, 'ran'))).toBe(false);
  });

  test.each([
    [401, Forbidden],
    [404, NotFound],
    [503, Unavailable],
  ])('explains a %i without the credentials', async (status, kind) => {
    const { host, repo } = await setUp();
    const url = await front(async () => new Response('no entry for s3cret', { status }));
    const error = await host.describe({ ...repo, url: `${url.replace('//', '//who:s3cret@')}/r` }).catch((e) => e);
    expect(error).toBeInstanceOf(kind);
    expect(error.message).toContain(`${url}/r`);
    expect(error.message).not.toContain('s3cret');
  });

  test.each([
    [' HTTPS://token@example.com/r.git\n', 'https://example.com/r.git'],
    ['https://who:a/b@c@example.com/r?token=1', 'https://example.com/r'],
    ['git@example.com:o/r.git', 'git@example.com:o/r.git'],
  ])('shows %j as %s', (url, link) => expect(parseRemote({ url }).link).toBe(link));
});

test('a herd shares one call, but never one that began before it asked', async () => {
  const calls = new FreshCalls();
  const gate = Promise.withResolvers();
  let started = 0;
  const ask = () =>
    calls.share('key', async () => {
      const number = ++started;
      await gate.promise;
      return number;
    });
  const early = [ask(), ask()];
  await vi.waitFor(() => expect(started).toBe(1));
  const late = Array.from({ length: 1000 }, ask);
  gate.resolve();
  expect(await Promise.all(early)).toEqual([1, 1]);
  expect(new Set(await Promise.all(late))).toEqual(new Set([2]));
});

describe('git over HTTP', () => {
  async function served() {
    const all = await setUp();
    await all.commit('older');
    const head = await all.commit('wanted');
    await all.host.resolve(all.repo, TRUNK);
    const tokens = { live: all.repo, other: { ...all.repo, name: 'other' } };
    const rest = async () => new Response('the API');
    return { ...all, head, serverUrl: await front(withGitHttp(all.host, async (token) => tokens[token], rest)) };
  }
  const as = (token) => ({ authorization: `Basic ${btoa(`x-access-token:${token}`)}` });

  test.each([0, 2])('serves a shallow fetch by id in protocol %i, after a force push', async (version) => {
    const { host, repo, dir, head, commit, serverUrl } = await served();
    await commit('forced', '--amend');
    await host.resolve(repo, TRUNK);
    const url = `${serverUrl.replace('//', '//x-access-token:live@')}/${repo.org}/${repo.name}.git`;
    await git(dir, 'init', 'job');
    await git(join(dir, 'job'), '-c', `protocol.version=${version}`, 'fetch', '--depth=1', url, head);
    await git(join(dir, 'job'), 'checkout', head);
    expect(readFileSync(join(dir, 'job/file'), 'utf8')).toBe('wanted');
    expect(await git(join(dir, 'job'), 'rev-list', '--count', 'HEAD')).toBe('1');
  });

  test('lets a live token read its own repo, and do nothing else', async () => {
    const { serverUrl } = await served();
    const refs = '/o/r/info/refs?service=git-upload-pack';
    const cases = [
      [refs, as('live'), 200],
      [refs, {}, 401],
      [refs, as('ended'), 401],
      [refs, as('other'), 403],
      ['/o/r.git/info/refs?service=git-receive-pack', as('live'), 403],
      ['/o/r.git/git-receive-pack', as('live'), 403],
      ['/api/v1/repos', {}, 200],
    ];
    for (const [path, headers, status] of cases) {
      expect([path, (await fetch(serverUrl + path, { headers })).status]).toEqual([path, status]);
    }
  });

  test('takes gzip, within a limit', async () => {
    const { serverUrl, head } = await served();
    const headers = { ...as('live'), 'content-encoding': 'gzip', 'git-protocol': 'version=2' };
    const post = (body) => fetch(`${serverUrl}/o/r.git/git-upload-pack`, { method: 'POST', headers, body });
    expect(await (await post(gzipSync('0014command=ls-refs\n0000'))).text()).toContain(head);
    expect((await post(gzipSync(Buffer.alloc(11 * 1024 * 1024)))).status).toBe(413);
    expect((await post('not gzip')).status).toBe(400);
  });
});
