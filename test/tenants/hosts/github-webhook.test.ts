import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { githubWebhooks } from '../../../lib/tenants/hosts/github/webhook.ts';
import { Forge } from './forge.ts';
import { github } from './github-dialect.ts';

const published = createRequire(import.meta.url)('@octokit/webhooks-examples');
const examples = (event) => published.find(({ name }) => name === event).examples;
const raw = (event, text, type = 'application/json') =>
  githubWebhooks.read({ headers: { 'x-github-event': event, 'content-type': type }, body: Buffer.from(text) }, {});
const read = (event, body) => raw(event, JSON.stringify(body));
const about = ({ id, full_name }) => ({ externalId: String(id), path: full_name });
const push = examples('push').find(({ head_commit, ref }) => head_commit && ref.startsWith('refs/heads/'));

test('accepts only the signature of this body with this secret', () => {
  const forge = new Forge(github);
  const { headers, body } = github.deliver(forge, forge.push(forge.create('acme/app'), { a: 'é' }), 'secret');
  const signed = (signature, text, secret) =>
    githubWebhooks.isSigned({ headers: { 'x-hub-signature-256': signature }, body: Buffer.from(text) }, secret, 0);
  const right = headers['x-hub-signature-256'];
  expect(signed(right, body, 'secret')).toBe(true);
  expect(signed(right, `${body} `, 'secret')).toBe(false);
  expect(signed(right, body, 'other')).toBe(false);
  for (const wrong of [undefined, '', right.slice(7), `${right.slice(0, -1)}é`]) {
    expect(signed(wrong, body, 'secret')).toBe(false);
  }
});

test.each(examples('push'))('reads published push %#', (body) => {
  const [event] = read('push', body);
  expect(event).toMatchObject({ kind: 'push', repo: about(body.repository), ref: body.ref, actor: body.sender.login });
  expect(event.payload).toEqual(body);
  expect(event.before).toBe(body.created ? undefined : body.before);
  expect(event.after).toBe(body.deleted ? undefined : body.head_commit.id);
});

test.each(examples('pull_request'))('reads published pull request %#', (body) => {
  const { head, base } = body.pull_request;
  expect(read('pull_request', body)).toMatchObject([
    {
      action: body.action,
      ref: `refs/pull/${body.number}/head`,
      commit: head.sha,
      headBranch: head.ref,
      baseBranch: base.ref,
      fromFork: head.repo.full_name !== base.repo.full_name,
    },
  ]);
});

test.each(examples('repository'))('reads published repository event %#', (body) => {
  expect(read('repository', body)).toEqual([{ kind: 'repo', repo: about(body.repository) }]);
});

test.each(['installation', 'installation_repositories'])('reads published %s events', (event) => {
  for (const body of examples(event)) {
    const repos = body.repositories ?? [...(body.repositories_added ?? []), ...(body.repositories_removed ?? [])];
    const events = repos.map((repo) => ({ kind: 'repo', repo: about(repo) }));
    expect(read(event, body)).toEqual(repos.length ? events : { ignored: expect.stringContaining('no repo') });
  }
});

test("reads each of GitHub's examples of workflow_run, and keeps only dispatched runs", () => {
  for (const body of examples('workflow_run')) {
    const { id, event, status } = body.workflow_run;
    const build = { id, result: status === 'completed' ? expect.anything() : undefined };
    const expected = event === 'workflow_dispatch' ? [{ kind: 'build', build }] : { ignored: expect.any(String) };
    expect(read('workflow_run', body)).toMatchObject(expected);
  }
});

test.each(['ping', 'issues'])('says why it ignores %s', (event) => {
  expect(read(event, examples(event)[0])).toEqual({ ignored: expect.stringContaining(event) });
});

test.each([{ id: 1 }, null])('a head in the repo %o is a fork', (repo) => {
  const body = structuredClone(examples('pull_request')[0]);
  body.pull_request.head.repo = repo;
  expect(read('pull_request', body)[0].fromFork).toBe(true);
});

test('an annotated tag gives its commit', () => {
  expect(read('push', { ...push, ref: 'refs/tags/v1', after: 'f'.repeat(40) })[0].after).toBe(push.head_commit.id);
});

test('a form gives the same as JSON', () => {
  const form = new URLSearchParams({ payload: JSON.stringify(push) }).toString();
  expect(raw('push', form, 'application/x-www-form-urlencoded')).toEqual(read('push', push));
});

test('a huge push is cut to fit', () => {
  const head_commit = { ...push.head_commit, message: 'é'.repeat(200_000), added: range(3000).map(String) };
  const [{ payload }] = read('push', { ...push, head_commit, commits: range(2048).map(() => push.head_commit) });
  expect(Buffer.byteLength(JSON.stringify(payload))).toBeLessThanOrEqual(256 * 1024);
  expect(payload).toMatchObject({ commits: [], head_commit: { id: head_commit.id }, repository: push.repository });
});

test.each([
  ['push', '{', 'not JSON'],
  ['push', 'null', 'body: '],
  ['push', JSON.stringify({ ...push, after: 'main' }), 'after: expected a commit id'],
  ['pull_request', JSON.stringify(push), 'pull_request: '],
  [undefined, '{}', 'no X-GitHub-Event'],
])('refuses bad %s %#', (event, text, message) => {
  expect(() => raw(event, text)).toThrow(InvalidInput);
  expect(() => raw(event, text)).toThrow(message);
});
