import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { Parser } from 'tar';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { Forbidden, InvalidInput, NotFound, TooLarge, Unavailable } from '../../../lib/base/errors.ts';
import { NoAnswer } from '../../../lib/platform/host.ts';
import { GitLabHost } from '../../../lib/tenants/hosts/gitlab/host.ts';
import { Forge } from './forge.ts';
import { gitlab } from './gitlab-dialect.ts';

const clock = { now: () => Date.UTC(2026, 0, 1) };
const address = { org: 'acme', name: 'app', host: 'gitlab', path: 'acme/tools/app' };
const build = { workflow: 'unused.yml', branch: 'main', inputs: {} };
const pending = { label: 'belfry/test', state: 'pending', description: 'Queued' };
const many = (count, folder) => Object.fromEntries(range(count).map((n) => [`${folder}/${n}.yml`, `file ${n}`]));
let forge, host, repo, head;

const alwaysAnswer = (reply) => (forge.dialect = { ...gitlab, answer: reply });

beforeEach(async () => {
  forge = await new Forge(gitlab, clock).start();
  host = new GitLabHost({ ...gitlab.config(forge), webhook_secret: 'secret' }, clock);
  repo = forge.create(address.path);
  head = forge.push(repo, { 'ci/a b#?.yml': 'text', 'ci/deeper/c.yml': 'other' }).after;
});
afterEach(() => forge.stop());

describe('a project', () => {
  it('is found in a subgroup, and by id once another has taken its path', async () => {
    const link = `${forge.url}/acme/tools/app`;
    const facts = { externalId: '100', path: address.path, defaultBranch: 'main', archived: false };
    const details = expect.objectContaining({ id: repo.id, private: true, fork: false });
    expect(await host.describe(address)).toEqual({ ...facts, details, link, cloneUrl: `${link}.git` });
    forge.rename(repo, 'acme/moved');
    expect(await host.describe(address)).toMatchObject({ path: 'acme/moved' });
    forge.create(address.path);
    expect(await host.describe({ ...address, externalId: '100' })).toMatchObject({ path: 'acme/moved' });
  });

  it.each([{ archived: true }, { markedForDeletion: '2026-01-01' }])('is archived with %j', async (state) => {
    Object.assign(repo, state);
    expect(await host.describe(address)).toMatchObject({ archived: true });
  });

  it('names the role that a guest lacks', async () => {
    repo.role = 'guest';
    await expect(host.describe(address)).rejects.toThrow(/Reporter/);
  });

  it('may be empty', async () => {
    const empty = { ...address, path: forge.create('acme/empty').path };
    expect(await host.describe(empty)).toMatchObject({ defaultBranch: 'main' });
    expect(await host.resolve(empty, 'refs/heads/main')).toBeUndefined();
  });
});

describe('reading', () => {
  it('resolves a branch in one request, also when a tag has its name', async () => {
    const branch = forge.push(repo, { a: '1' }, { ref: 'refs/heads/v1/#2' }).after;
    const tag = forge.push(repo, { a: '2' }, { ref: 'refs/tags/v1/#2' }).after;
    expect(await host.resolve(address, 'refs/heads/v1/#2')).toBe(branch);
    expect(forge.requests).toHaveLength(1);
    expect(await host.resolve(address, 'refs/tags/v1/#2')).toBe(tag);
  });

  it('resolves the head of a merge request', async () => {
    const { pull } = forge.openPull(repo, { a: '1' });
    expect(await host.resolve(address, 'refs/merge-requests/1/head')).toBe(pull.head);
  });

  it.each(['refs/heads/none', 'refs/tags/main', 'refs/merge-requests/9/head'])('finds no %s', async (ref) => {
    expect(await host.resolve(address, ref)).toBeUndefined();
  });

  it('reads a file up to its limit', async () => {
    expect(String(await host.readFile(address, head, 'ci/a b#?.yml', 4))).toBe('text');
    expect(await host.readFile(address, head, 'none.yml', 4)).toBeUndefined();
    await expect(host.readFile(address, head, 'ci/deeper/c.yml', 4)).rejects.toThrow(TooLarge);
    await expect(host.readFile(address, head, '..', 4)).rejects.toThrow(InvalidInput);
  });

  it('lists only the files directly in a folder, over all pages', async () => {
    expect(await host.listFiles(address, head, 'ci')).toEqual([{ name: 'a b#?.yml', blob: forge.blobOf('text') }]);
    const { after } = forge.push(repo, many(250, 'big'));
    expect(new Set((await host.listFiles(address, after, 'big')).map(({ name }) => name)).size).toBe(250);
  });

  it('knows a missing folder, as new and old versions report it', async () => {
    expect(await host.listFiles(address, head, 'none')).toBeUndefined();
    alwaysAnswer(() => Response.json([]));
    expect(await host.listFiles(address, head, 'none')).toBeUndefined();
  });

  it('does not take an unknown commit for one without workflows', async () => {
    await expect(host.listFiles(address, 'f'.repeat(40), 'ci')).rejects.toThrow(Unavailable);
    await expect(host.readFile(address, 'f'.repeat(40), 'ci/a.yml', 9)).rejects.toThrow(Unavailable);
  });

  it("gets an archive past GitLab's guard against hotlinking", async () => {
    const bytes = await buffer(await host.api.archive(address, head));
    const paths = [];
    const parser = new Parser({
      onReadEntry: (entry) => {
        paths.push(entry.path);
        entry.resume();
      },
    });
    const ended = once(parser, 'end');
    parser.end(bytes);
    await ended;
    expect(paths).toContain(`app-${head}-${head}/ci/deeper/c.yml`);
  });
});

describe.each([
  ['no access', () => (repo.hidden = true), NotFound],
  ['too low a role', () => (repo.role = 'guest'), Forbidden],
  ['a wrong token', () => (forge.token = 'another'), Forbidden],
  ['a rate limit', () => (forge.fault = 'rate-limited'), Unavailable],
  ["a proxy's 404", () => alwaysAnswer(() => new Response('Not Found', { status: 404 })), Unavailable],
])('with %s', (_, arrange, error) => {
  it('nothing passes for missing or for done', async () => {
    arrange();
    await expect(host.describe(address)).rejects.toThrow(error);
    await expect(host.resolve(address, 'refs/heads/main')).rejects.toThrow(error);
    await expect(host.listFiles(address, head, 'ci')).rejects.toThrow(error);
    await expect(host.readFile(address, head, 'ci/a.yml', 9)).rejects.toThrow(error);
    await expect(host.api.changedFiles(address, { pullRequest: 1 })).rejects.toThrow(error);
    await expect(host.api.setStatus(address, head, pending)).rejects.toThrow(error);
    await expect(host.api.forward(address, build)).rejects.toThrow(error);
  });
});

describe('changed files', () => {
  const changed = ({ before, after }) => host.api.changedFiles(address, { before, after, defaultBranch: 'main' });

  it('of a new branch leave out what the default branch has gained since', async () => {
    const push = forge.push(repo, { topic: '1' }, { ref: 'refs/heads/topic' });
    forge.push(repo, { later: '1' });
    expect(await changed(push)).toEqual(['topic']);
  });

  it('of a forced push include what it took away', async () => {
    expect(await changed({ before: forge.push(repo, { gone: '1' }).after, after: head })).toEqual(['gone']);
  });

  it('include both names of a renamed file', async () => {
    alwaysAnswer(() => Response.json({ diffs: [{ old_path: 'old', new_path: 'new' }], compare_timeout: false }));
    expect(await changed({ before: head, after: head })).toEqual(['old', 'new']);
  });

  it('of a merge request come from all pages', async () => {
    forge.openPull(repo, many(70, 'src'));
    expect(await host.api.changedFiles(address, { pullRequest: 1 })).toEqual(Object.keys(many(70, 'src')));
  });

  it('are unknown when GitLab cannot list them all', async () => {
    expect(await changed({ after: head })).toBeUndefined();
    expect(await changed({ before: 'f'.repeat(40), after: head })).toBeUndefined();
    forge.openPull(repo, many(1001, 'src'));
    forge.openPull(repo, { a: '1' }).pull.preparing = true;
    for (const pullRequest of [1, 2]) expect(await host.api.changedFiles(address, { pullRequest })).toBeUndefined();
    expect(await changed(forge.push(repo, many(1001, 'src')))).toBeUndefined();
  });
});

describe('statuses', () => {
  it("use GitLab's states, and may be repeated or long", async () => {
    for (const state of ['pending', 'pending', 'failure', 'cancelled', 'success']) {
      await host.api.setStatus(address, head, { ...pending, state, description: 'x'.repeat(300) });
    }
    expect(forge.statuses.map(({ state }) => state)).toEqual(['pending', 'failed', 'canceled', 'success']);
  });

  it.each([
    [409, 'Another update to this commit status is in progress', Unavailable],
    [400, { target_url: ['is blocked'] }, InvalidInput],
    [404, '404 References for commit Not Found', InvalidInput],
  ])('report a %i', async (status, message, error) => {
    alwaysAnswer(() => Response.json({ message }, { status }));
    await expect(host.api.setStatus(address, head, pending)).rejects.toThrow(error);
  });
});

describe('forwarding', () => {
  it('sends names in capitals as variables, and the others as typed inputs', async () => {
    const inputs = { target: 'staging', retries: 2, NIGHTLY: true, REGION_1: 'eu' };
    const { link } = await host.api.forward(address, { ...build, inputs });
    expect(link).toBe(`${forge.url}/acme/tools/app/-/pipelines/1`);
    expect(forge.lastPipeline).toEqual({
      ref: 'main',
      inputs: { target: 'staging', retries: 2 },
      variables: [
        { key: 'NIGHTLY', value: 'true' },
        { key: 'REGION_1', value: 'eu' },
      ],
    });
  });

  it("passes on GitLab's reason for a refusal, and its time to wait", async () => {
    await expect(host.api.forward(address, { ...build, branch: 'none' })).rejects.toThrow(/Reference not found/);
    forge.fault = 'rate-limited';
    await expect(host.api.forward(address, build)).rejects.toMatchObject({ retryAfter: 30_000 });
  });

  it.each([
    ['a dropped connection', () => (forge.fault = 'mute')],
    ['a 502', () => (forge.fault = 'down')],
    ['a success that cannot be read', () => alwaysAnswer(() => new Response('<html>', { status: 201 }))],
  ])('sends once and has no answer after %s', async (_, arrange) => {
    arrange();
    await expect(host.api.forward(address, build)).rejects.toThrow(NoAnswer);
    expect(forge.requests).toEqual(['POST /api/v4/projects/acme%2Ftools%2Fapp/pipeline']);
  });
});
