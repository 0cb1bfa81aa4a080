import { gunzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { systemClock } from '../../../lib/base/clock.ts';
import { Forbidden, InvalidInput, NotFound, TooLarge, Unavailable } from '../../../lib/base/errors.ts';
import { NoAnswer } from '../../../lib/platform/host.ts';
import { GiteaHost } from '../../../lib/tenants/hosts/gitea/host.ts';
import { Forge } from './forge.ts';
import { forgejo, gitea } from './gitea-dialect.ts';

const WORKFLOW = '.gitea/workflows/nightly.yml';
const BUILD = { workflow: WORKFLOW, branch: 'main', inputs: {} };
const STATUS = { label: 'belfry / nightly', state: 'success', description: 'Passed' };
const manyFiles = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, 'x']));

describe.each(Object.entries({ gitea, forgejo }))('%s', (_, dialect) => {
  let forge, host, repo, address, head;

  const connect = (changes) => new GiteaHost({ ...dialect.config(forge), ...changes }, systemClock);
  const changedBy = ({ before, after }) => host.api.changedFiles(address, { before, after, defaultBranch: 'main' });
  /** Makes the mock host behave like a version that answers some requests differently. */
  const override = (pattern, reply) => {
    const answer = (...args) => (pattern.test(args[1].url) ? reply() : dialect.answer(...args));
    forge.dialect = { ...dialect, answer };
  };

  beforeEach(async () => {
    forge = await new Forge(dialect, systemClock).start();
    host = connect();
    repo = forge.create('acme/app');
    address = { org: 'acme', name: 'app', host: 'forge', path: 'acme/app', externalId: String(repo.id) };
    head = forge.push(repo, { [WORKFLOW]: 'on: workflow_dispatch', '.gitea/workflows/old/a.yml': '' }).after;
  });
  afterEach(() => forge.server.listening && forge.stop());

  it('describes a repo by its name', async () => {
    expect(await host.describe({ ...address, externalId: undefined })).toEqual({
      externalId: String(repo.id),
      path: 'acme/app',
      details: expect.objectContaining({ id: repo.id, private: true, fork: false }),
      defaultBranch: 'main',
      archived: false,
      link: `${forge.url}/acme/app`,
      cloneUrl: `${forge.url}/acme/app.git`,
    });
  });

  it('follows a rename, also once another repo has the old name', async () => {
    forge.rename(repo, 'acme/new');
    expect(await host.resolve(address, 'refs/heads/main')).toBe(head);
    await host.api.forward(address, BUILD);
    expect(forge.builds).toMatchObject([{ repo: 'acme/new' }]);
    forge.create('acme/app');
    expect(await host.describe(address)).toMatchObject({ path: 'acme/new' });
    await expect(host.resolve(address, 'refs/heads/main')).rejects.toThrow(/another repo/);
  });

  it.each(['refs/heads/fix/#1%', 'refs/tags/v1.0', 'refs/pull/1/head'])('resolves %s in one request', async (ref) => {
    forge.push(repo, { a: '1' }, { ref: `${ref}-longer` });
    expect(await host.resolve(address, ref)).toBeUndefined();
    const { after } = forge.push(repo, { a: '2' }, { ref });
    forge.requests.length = 0;
    expect(await host.resolve(address, ref)).toBe(after);
    expect(forge.requests).toHaveLength(1);
  });

  it('finds no branch in an empty repo', async () => {
    repo.refs.clear();
    expect(await host.resolve(address, 'refs/heads/main')).toBeUndefined();
  });

  it('lists the files directly in a folder', async () => {
    const blob = forge.blobOf('on: workflow_dispatch');
    expect(await host.listFiles(address, head, '.gitea/workflows')).toEqual([{ name: 'nightly.yml', blob }]);
    expect(await host.listFiles(address, head, '.github/workflows')).toBeUndefined();
    expect(await host.listFiles(address, head, WORKFLOW)).toBeUndefined();
  });

  it('reads a file, up to a limit', async () => {
    const { after } = forge.push(repo, { 'a b?#é.yml': 'text' });
    await expect(host.readFile(address, after, 'a b?#é.yml', 3)).rejects.toThrow(TooLarge);
    expect(String(await host.readFile(address, after, 'a b?#é.yml', 4))).toBe('text');
    expect(await host.readFile(address, head, 'a b?#é.yml', 4)).toBeUndefined();
    await expect(host.readFile(address, head, '../../other/raw/a', 4)).rejects.toThrow(InvalidInput);
  });

  it('does not take a missing commit for a missing folder', async () => {
    await expect(host.listFiles(address, 'a'.repeat(40), '.gitea/workflows')).rejects.toThrow(/has no commit/);
  });

  it.each([
    ['a hidden repo', () => (repo.hidden = true), NotFound],
    ['a wrong token', () => (host = connect({ token: 'wrong' })), Forbidden],
    ['a rate limit', () => (forge.fault = 'rate-limited'), Unavailable],
    ['a closed port', () => forge.stop(), Unavailable],
  ])('fails every call for %s', async (_, arrange, kind) => {
    await arrange();
    const calls = [
      () => host.describe(address),
      () => host.resolve(address, 'refs/heads/main'),
      () => host.readFile(address, head, WORKFLOW, 100),
      () => host.listFiles(address, head, '.gitea/workflows'),
      () => changedBy({ after: head }),
      () => host.api.changedFiles(address, { pullRequest: 1 }),
      () => host.api.setStatus(address, head, STATUS),
      () => host.api.forward(address, BUILD),
    ];
    for (const call of calls) await expect(call()).rejects.toThrow(kind);
    expect(forge.builds).toEqual([]);
  });

  it('lists the files of every commit in a push, and of a new branch', async () => {
    forge.push(repo, { a: '1' });
    const { after } = forge.push(repo, { a: '2', b: '1' });
    expect(await changedBy({ before: head, after })).toEqual(['a', 'b']);
    expect(await changedBy(forge.push(repo, { c: '1' }, { ref: 'refs/heads/topic' }))).toEqual(['c']);
  });

  it('cannot say what a first or a forced push changed', async () => {
    expect(await changedBy({ after: head })).toBeUndefined();
    const before = forge.push(repo, { dropped: '1' }).after;
    repo.refs.set('refs/heads/main', head);
    expect(await changedBy({ before, after: forge.push(repo, { a: '1' }).after })).toBeUndefined();
  });

  it.each([
    ['has no comparisons', () => new Response('404 page not found', { status: 404 })],
    ['lists no files', () => Response.json({ total_commits: 1, commits: [{ parents: [{ sha: head }] }] })],
    ['cuts the list', () => Response.json({ total_commits: 2, commits: [{ parents: [{ sha: head }], files: [] }] })],
  ])('cannot say what changed on a version that %s', async (_, reply) => {
    override(/compare/, reply);
    expect(await changedBy(forge.push(repo, { a: '1' }))).toBeUndefined();
  });

  it('pages through the files of a pull request, up to a limit', async () => {
    forge.openPull(repo, manyFiles(70));
    forge.openPull(repo, manyFiles(1001));
    expect(await host.api.changedFiles(address, { pullRequest: 1 })).toEqual(Object.keys(manyFiles(70)));
    expect(await host.api.changedFiles(address, { pullRequest: 2 })).toBeUndefined();
  });

  it('gives both names of a renamed file', async () => {
    override(/pulls/, () => Response.json([{ filename: 'new', previous_filename: 'old' }]));
    expect(await host.api.changedFiles(address, { pullRequest: 1 })).toEqual(['old', 'new']);
  });

  it('words statuses as the host does', async () => {
    for (const state of ['pending', 'success', 'failure', 'cancelled']) {
      await host.api.setStatus(address, head, { ...STATUS, state });
    }
    expect(forge.statuses.map(({ state }) => state)).toEqual(['pending', 'success', 'failure', 'error']);
    expect(forge.statuses[0]).toMatchObject({ commit: head, label: STATUS.label });
  });

  it('forwards a build with its inputs as text', async () => {
    const started = await host.api.forward(address, { ...BUILD, inputs: { deep: true, count: 3, name: 'x' } });
    expect(started).toEqual({ buildId: expect.any(Number), link: `${forge.url}/acme/app/actions/runs/1` });
    const inputs = { deep: 'true', count: '3', name: 'x' };
    expect(forge.builds).toEqual([{ repo: 'acme/app', workflow: 'nightly.yml', branch: 'main', inputs }]);
  });

  it('takes an empty answer to a forward as a start', async () => {
    override(/dispatches/, () => new Response(null, { status: 204 }));
    expect(await host.api.forward(address, BUILD)).toEqual({});
  });

  it('says what to check when the host has no such workflow', async () => {
    await expect(host.api.forward(address, { ...BUILD, workflow: 'a.yml' })).rejects.toThrow(/workflow_dispatch/);
  });

  it('sends a forward once when its answer is lost', async () => {
    forge.fault = 'mute';
    await expect(host.api.forward(address, BUILD)).rejects.toThrow(NoAnswer);
    expect(forge.builds).toHaveLength(1);
  });

  it('streams the archive of a commit', async () => {
    const bytes = await new Response(await host.api.archive(address, head)).bytes();
    expect(gunzipSync(bytes).toString()).toContain(`app/${WORKFLOW}`);
  });
});
