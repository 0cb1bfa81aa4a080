import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { gitlabWebhooks } from '../../../lib/tenants/hosts/gitlab/webhook.ts';
import { Forge } from './forge.ts';
import { gitlab } from './gitlab-dialect.ts';

const NOW = Date.UTC(2026, 0, 1);
const SIGNING = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
const forge = Object.assign(new Forge(gitlab, { now: () => NOW }), { url: 'https://gitlab.example' });
const repo = forge.create('acme/tools/app');
const about = { externalId: '100', path: 'acme/tools/app' };
const first = forge.push(repo, { a: '1' });
const push = forge.push(repo, { a: '2' }, { message: 'Tidy [ci skip]' });
const pull = forge.openPull(repo, { b: '1' });

function deliver(event, secret = 'secret') {
  const { headers, body } = gitlab.deliver(forge, event, secret);
  return { headers, body: Buffer.from(body) };
}

function read(event, changes = {}, attributes = {}) {
  const { headers, body } = deliver(event);
  const json = { ...JSON.parse(body.toString()), ...changes };
  json.object_attributes = { ...json.object_attributes, ...attributes };
  return gitlabWebhooks.read({ headers, body: Buffer.from(JSON.stringify(json)) });
}

describe('authentication', () => {
  it.each([
    ['secret', 'secret', true],
    ['secreT', 'secret', false],
    ['', '', false],
    [SIGNING, SIGNING, true],
    [`whsec_${btoa('another key')}`, SIGNING, false],
    ['whsec_', 'secret', false],
  ])('sent with %j, expecting %j: %s', (sent, secret, signed) => {
    expect(gitlabWebhooks.isSigned(deliver(push, sent), secret, NOW)).toBe(signed);
  });

  it('covers the raw body, the id and the time, and takes any of several signatures', () => {
    const { headers, body } = deliver(push, SIGNING);
    const signed = (changes, bytes = body, now = NOW) =>
      gitlabWebhooks.isSigned({ headers: { ...headers, ...changes }, body: bytes }, SIGNING, now);
    expect(signed({ 'webhook-signature': `v1,AAAA ${headers['webhook-signature']}` })).toBe(true);
    expect(signed({}, body, NOW + 5 * MINUTE)).toBe(true);
    expect(signed({}, body, NOW + 6 * MINUTE)).toBe(false);
    expect(signed({}, Buffer.concat([body, Buffer.from(' ')]))).toBe(false);
    expect(signed({ 'webhook-id': 'another' })).toBe(false);
    expect(signed({ 'webhook-timestamp': String(NOW / 1000 + 1) })).toBe(false);
    expect(signed({ 'webhook-signature': undefined })).toBe(false);
  });
});

describe('a push', () => {
  it("has GitHub's fields", () => {
    const { ref, before, after, message } = push;
    const repository = { full_name: about.path, name: 'app', default_branch: 'main' };
    const payload = { ref, before, after, created: false, head_commit: { id: after, message }, repository };
    expect(read(push)).toMatchObject([{ kind: 'push', repo: about, ref, before, after, message, payload }]);
  });

  it('tells a new ref and a deleted one', () => {
    expect(read(first)).toMatchObject([{ before: undefined, payload: { created: true } }]);
    expect(read({ ...push, after: undefined })).toMatchObject([{ after: undefined, payload: { deleted: true } }]);
  });

  it('of an annotated tag names its commit', () => {
    expect(read({ ...push, ref: 'refs/tags/v1' }, { after: 'a'.repeat(40) })).toMatchObject([{ after: push.after }]);
  });
});

describe('a merge request', () => {
  const labels = (...titles) => titles.map((title) => ({ title }));

  it('names its head and base', () => {
    const { head } = pull.pull;
    const payload = { action: 'opened', pull_request: { head: { sha: head, ref: 'topic' }, base: { ref: 'main' } } };
    const event = { repo: about, ref: 'refs/merge-requests/1/head', commit: head, fromFork: false, payload };
    expect(read(pull)).toMatchObject([event]);
  });

  it.each([7, null, undefined])('from the project %s is from a fork', (id) => {
    expect(read(pull, {}, { source_project_id: id })).toMatchObject([{ fromFork: true }]);
  });

  it.each([
    [{ action: 'reopen' }, {}, ['reopened']],
    [{ action: 'close' }, {}, ['closed']],
    [{ action: 'update', oldrev: push.after }, {}, ['synchronize']],
    [{ action: 'update' }, { title: {} }, ['edited']],
    [{ action: 'update' }, { title: {}, draft: { current: false } }, ['ready_for_review']],
    [{ action: 'update' }, { draft: { current: true } }, ['converted_to_draft']],
    [
      { action: 'update' },
      { labels: { previous: labels('a', 'b'), current: labels('b', 'c') } },
      ['labeled', 'unlabeled'],
    ],
  ])('%j with %j is %j', (attributes, changes, actions) => {
    expect(read(pull, { changes }, attributes).map(({ action }) => action)).toEqual(actions);
  });

  it('is closed and merged after a merge', () => {
    const payload = { pull_request: { state: 'closed', merged: true } };
    expect(read(pull, {}, { action: 'merge', state: 'merged' })).toMatchObject([{ action: 'closed', payload }]);
  });

  it.each([{ action: 'approved' }, { action: 'update' }, { last_commit: null }])('%j is ignored', (attributes) => {
    expect(read(pull, {}, attributes)).toEqual({ ignored: expect.stringContaining('merge request') });
  });
});

it('keeps payloads within 256 KiB', () => {
  const long = '\u0001'.repeat(20_000);
  const commits = range(30).map(() => ({ id: push.after, message: long, url: long }));
  const labels = range(200).map(() => ({ title: long }));
  for (const [{ payload }] of [read(push, { commits }), read(pull, { labels }, { title: long, description: long })]) {
    expect(Buffer.byteLength(JSON.stringify(payload))).toBeLessThan(256 * 1024);
  }
});

it.each(['project_rename', 'project_transfer', 'project_update', 'project_destroy'])('follows %s', (name) => {
  expect(read({ kind: 'renamed', repo }, { event_name: name })).toEqual([{ kind: 'repo', repo: about }]);
});

it.each([
  ['Note Hook', '{}'],
  ['System Hook', '{"event_name":"user_create"}'],
])('says why it ignores a %s', (hook, body) => {
  const delivery = { headers: { 'x-gitlab-event': hook }, body: Buffer.from(body) };
  expect(gitlabWebhooks.read(delivery)).toEqual({ ignored: expect.stringContaining(hook) });
});

it.each([
  [undefined, '{}', /X-Gitlab-Event/],
  ['Push Hook', 'ref=main', /not JSON/],
  ['Push Hook', '{"ref":"refs/heads/main","before":"--all"}', /before: expected a commit id/],
  ['Merge Request Hook', 'null', /body:/],
])('refuses a %s with %s', (hook, body, message) => {
  const attempt = () => gitlabWebhooks.read({ headers: { 'x-gitlab-event': hook }, body: Buffer.from(body) });
  expect(attempt).toThrow(InvalidInput);
  expect(attempt).toThrow(message);
});
