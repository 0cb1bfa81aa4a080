import { gunzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { Forbidden, InvalidInput, NotFound, TooLarge, Unavailable } from '../../../lib/base/errors.ts';
import { NoAnswer } from '../../../lib/platform/host.ts';
import { GitHubHost } from '../../../lib/tenants/hosts/github/host.ts';
import { apiAddress } from '../../../lib/tenants/hosts/github/routes.ts';
import { Forge } from './forge.ts';
import { appKeys, github, githubApp } from './github-dialect.ts';

const MAIN = 'refs/heads/main';
const WORKFLOW = '.github/workflows/nightly.yml';
const BUILD = { workflow: WORKFLOW, branch: 'main', inputs: {} };
const many = (count, folder = 'src') => Object.fromEntries(range(count).map((n) => [`${folder}/${n}`, `${n}`]));

let now, forge, host, repo, address, head;
const clock = { now: () => now };
const connect = (changes) => new GitHubHost({ ...forge.dialect.config(forge), ...changes }, clock);

function against(dialect) {
  beforeEach(async () => {
    now = Date.UTC(2027, 0, 1);
    forge = await new Forge(dialect, clock).start();
    host = connect();
    repo = forge.create('acme/app');
    address = { org: 'acme', name: 'app', host: 'github', path: 'acme/app', externalId: String(repo.id) };
    head = forge.push(repo, { [WORKFLOW]: 'on: workflow_dispatch', '.github/workflows/sub/a': 'a' }).after;
  });
  afterEach(() => forge.stop());
}

test.each([
  ['https://github.com', 'https://api.github.com'],
  ['https://acme.ghe.com', 'https://api.acme.ghe.com'],
  ['https://git.example.com:8443', 'https://git.example.com:8443/api/v3'],
])('the API of %s is at %s', (url, api) => expect(apiAddress(url)).toBe(api));

describe.each([
  ['by token', github],
  ['as an App', githubApp],
])('%s', (_, dialect) => {
  against(dialect);

  test('follows a rename by redirect, and a transfer by id even when the old name is taken', async () => {
    forge.rename(repo, 'acme/web');
    const facts = await host.describe({ ...address, externalId: undefined });
    expect(facts).toMatchObject({ externalId: '100', path: 'acme/web', defaultBranch: 'main', archived: false });
    await host.describe(address);
    forge.rename(repo, 'other/web');
    forge.push(forge.create('acme/app'), { stranger: 'x' });
    expect(await host.resolve(address, MAIN)).toBe(head);
    expect(await host.describe(address)).toMatchObject({ path: 'other/web' });
  });

  test('resolves a branch in one request, and sees it move', async () => {
    await host.resolve(address, MAIN);
    forge.requests.length = 0;
    expect(await host.resolve(address, MAIN)).toBe(head);
    expect(forge.requests).toHaveLength(1);
    const { after } = forge.push(repo, { a: 'a' });
    expect(await host.resolve(address, MAIN)).toBe(after);
  });

  test('resolves odd names and annotated tags; a missing ref and an empty repo have no commit', async () => {
    repo.refs.set('refs/heads/fix/#1%é', head).set('refs/tags/v1', 'f'.repeat(40));
    repo.tags = { ['f'.repeat(40)]: head };
    expect(await host.resolve(address, 'refs/heads/fix/#1%é')).toBe(head);
    expect(await host.resolve(address, 'refs/tags/v1')).toBe(head);
    expect(await host.resolve(address, 'refs/heads/v1')).toBeUndefined();
    repo.refs.clear();
    expect(await host.resolve(address, MAIN)).toBeUndefined();
  });

  test('reads files and folders', async () => {
    const big = 'x'.repeat(2 ** 20 + 1);
    const { after } = forge.push(repo, { big, empty: '', ...many(1001) });
    const read = async (path, limit = 2 ** 21) => (await host.readFile(address, after, path, limit))?.toString();
    expect(await read(WORKFLOW)).toBe('on: workflow_dispatch');
    expect(await read('big')).toBe(big);
    expect(await Promise.all(['empty', 'missing', '.github'].map((path) => read(path)))).toEqual([
      '',
      undefined,
      undefined,
    ]);
    await expect(read(WORKFLOW, 5)).rejects.toThrow(TooLarge);
    const list = (folder) => host.listFiles(address, after, folder);
    expect(await list('.github/workflows')).toEqual([
      { name: 'nightly.yml', blob: forge.blobOf('on: workflow_dispatch') },
    ]);
    expect([await list('missing'), await list('empty')]).toEqual([undefined, undefined]);
    await expect(list('src')).rejects.toThrow(TooLarge);
    await expect(host.listFiles(address, 'e'.repeat(40), '.github/workflows')).rejects.toThrow(Unavailable);
  });

  test.each([
    ['hidden', NotFound],
    ['down', Unavailable],
    ['rate-limited', Unavailable],
    ['refusing', Forbidden],
  ])('%s is never taken for a missing ref, file or folder', async (fault, kind) => {
    for (const call of [
      () => host.resolve(address, MAIN),
      () => host.listFiles(address, head, '.github/workflows'),
      () => host.readFile(address, head, WORKFLOW, 100),
      () => host.api.archive(address, head),
    ]) {
      [repo.hidden, forge.fault] = [false, undefined];
      await host.describe(address);
      [repo.hidden, forge.fault] = [fault === 'hidden', fault];
      await expect(call()).rejects.toThrow(kind);
    }
  });

  test('lists changed files, or says that it cannot list them all', async () => {
    const changed = (change) => host.api.changedFiles(address, { defaultBranch: 'main', ...change });
    expect(await changed({ after: head })).toBeUndefined();
    const topic = forge.push(repo, { topic: 't' }, { ref: 'refs/heads/topic' });
    const moved = forge.push(repo, { '.github/workflows/sub/a': undefined, b: 'a' });
    expect(await changed(moved)).toEqual(['.github/workflows/sub/a', 'b']);
    expect(await changed(topic)).toEqual(['topic']);
    expect(await changed({ before: moved.after, after: topic.after })).toBeUndefined();
    expect(await changed(forge.push(repo, many(301)))).toBeUndefined();
    forge.openPull(repo, many(250, 'a'));
    forge.openPull(repo, many(3001, 'b'));
    expect(await changed({ pullRequest: 1 })).toHaveLength(250);
    expect(await changed({ pullRequest: 2 })).toBeUndefined();
  });

  test('sets a status in words that GitHub takes', async () => {
    await host.api.setStatus(address, head, { label: 'belfry', state: 'cancelled', description: 'x'.repeat(500) });
    expect(forge.statuses).toEqual([{ repo: 'acme/app', commit: head, label: 'belfry', state: 'error' }]);
  });

  test('downloads an archive', async () => {
    const bytes = await new Response(await host.api.archive(address, head)).arrayBuffer();
    expect(gunzipSync(bytes).toString()).toContain('on: workflow_dispatch');
  });

  test.each([false, true])('forwards one build, with inputs as text (old server: %s)', async (oldServer) => {
    forge.oldServer = oldServer;
    const { link } = await host.api.forward(address, { ...BUILD, inputs: { a: 'x', b: true, c: 2 } });
    expect(link).toBe(oldServer ? undefined : `${forge.url}/acme/app/actions/runs/1`);
    expect(forge.builds).toEqual([{ ...BUILD, repo: 'acme/app', inputs: { a: 'x', b: 'true', c: '2' } }]);
  });

  test.each([
    [{ workflow: '.belfry/workflows/nightly.yml' }, 'only the files in .github/workflows'],
    [{ workflow: '.github/workflows/other.yml' }, 'has no .github/workflows/other.yml'],
    [{ branch: 'gone' }, 'No ref found'],
  ])('refuses to forward %o', async (change, message) => {
    const error = await host.api.forward(address, { ...BUILD, ...change }).catch((error) => error);
    expect(error).toBeInstanceOf(InvalidInput);
    expect(error.message).toContain(message);
    expect(forge.builds).toEqual([]);
  });

  test('a rate-limited forward may be retried; an unanswered one is in doubt', async () => {
    await host.describe(address);
    forge.fault = 'rate-limited';
    await expect(host.api.forward(address, BUILD)).rejects.toMatchObject({ name: 'Unavailable', retryAfter: 31_000 });
    forge.fault = 'mute';
    await expect(host.api.forward(address, BUILD)).rejects.toThrow(NoAnswer);
    expect(forge.builds).toHaveLength(1);
  });

  test('only an App has read tokens', () => expect(Boolean(host.api.readTokens)).toBe(dialect === githubApp));
});

describe('an App', () => {
  against(githubApp);

  test('shares a token among calls and repos, and renews it before it ends', async () => {
    const other = { ...address, externalId: String(forge.create('acme/lib').id) };
    await Promise.all([address, address, other].map((repo) => host.describe(repo)));
    expect(forge.requests).toHaveLength(2 + 1 + 3);
    now += 54 * MINUTE;
    await host.describe(address);
    expect(forge.grants.size).toBe(1);
    now += 2 * MINUTE;
    await Promise.all([address, other].map((repo) => host.describe(repo)));
    expect(forge.grants.size).toBe(2);
  });

  test('recovers from being installed anew', async () => {
    await host.describe(address);
    forge.grants.clear();
    forge.owners = [undefined];
    await host.api.forward(address, BUILD);
    expect(forge.builds).toHaveLength(1);
    forge.owners = [undefined, undefined];
    expect(await host.api.readTokens.mint(address)).toMatch(/^ghs_/);
  });

  test.each(['down', 'mute'])('a host that is %s before the dispatch leaves no doubt', async (fault) => {
    forge.fault = fault;
    await expect(host.api.forward(address, BUILD)).rejects.toThrow(Unavailable);
    forge.fault = undefined;
    await host.api.forward(address, BUILD);
    expect(forge.builds).toHaveLength(1);
  });

  test.each(['100', undefined])('mints a token that reads one repo, and ends it (id %s)', async (externalId) => {
    const { mint, revoke } = host.api.readTokens;
    const token = await mint({ ...address, externalId });
    expect(forge.grants.get(token)).toMatchObject({ repos: [repo] });
    expect(forge.grants.get(token).permissions).toEqual({ contents: 'read' });
    await revoke(token);
    await revoke(token);
    expect(forge.grants.has(token)).toBe(false);
  });

  test('takes a PKCS#8 key with CRLF, and names a bad key or id', async () => {
    const private_key = appKeys().privateKey.export({ type: 'pkcs8', format: 'pem' }).replaceAll('\n', '\r\n');
    expect(await connect({ private_key }).resolve(address, MAIN)).toBe(head);
    await expect(connect({ private_key: 'nonsense' }).describe(address)).rejects.toThrow('not an RSA key');
    await expect(connect({ app_id: '7' }).describe(address)).rejects.toThrow(Forbidden);
  });
});
