import { describe, expect, it } from 'vitest';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { giteaWebhooks } from '../../../lib/tenants/hosts/gitea/webhook.ts';
import { Forge } from './forge.ts';
import { forgejo, gitea } from './gitea-dialect.ts';

const SECRET = 'webhook-secret';

describe.each(Object.entries({ gitea, forgejo }))('%s webhooks', (_, dialect) => {
  const forge = new Forge(dialect);
  const repo = forge.create('acme/app');
  const about = { repo: { externalId: String(repo.id), path: 'acme/app' } };
  const first = forge.push(repo, { a: '1' });
  const second = forge.push(repo, { a: '2' }, { message: 'Fix é & 1+1' });
  const pull = forge.openPull(repo, { b: '1' });

  const deliver = (event) => {
    const { headers, body } = dialect.deliver(forge, event, SECRET);
    return { headers, body: Buffer.from(body) };
  };
  const read = (event, edit, name) => {
    const { headers, body } = deliver(event);
    const payload = JSON.parse(body);
    edit?.(payload);
    if (name) headers['x-github-event'] = name;
    return giteaWebhooks.read({ headers, body: Buffer.from(JSON.stringify(payload)) });
  };

  it('accepts only the body that was signed with the secret', () => {
    const { headers, body } = deliver(second);
    expect(giteaWebhooks.isSigned({ headers, body }, SECRET)).toBe(true);
    expect(giteaWebhooks.isSigned({ headers, body }, 'other')).toBe(false);
    expect(giteaWebhooks.isSigned({ headers, body: Buffer.from(`${body} `) }, SECRET)).toBe(false);
    expect(giteaWebhooks.isSigned({ headers: {}, body }, SECRET)).toBe(false);
    expect(giteaWebhooks.isSigned({ headers: { 'x-hub-signature-256': 'é'.repeat(71) }, body }, SECRET)).toBe(false);
  });

  it('takes a form, whose field is what the host signs', () => {
    const { headers, body } = deliver(second);
    const form = (payload) => ({
      headers: { ...headers, 'content-type': 'application/x-www-form-urlencoded' },
      body: Buffer.from(String(new URLSearchParams({ payload }))),
    });
    expect(giteaWebhooks.isSigned(form(body), SECRET)).toBe(true);
    expect(giteaWebhooks.isSigned(form(`${body} `), SECRET)).toBe(false);
    expect(giteaWebhooks.read(form(body))).toEqual(read(second));
  });

  it('reads a push', () => {
    const { ref, before, after } = second;
    const payload = { ref, after, created: false, head_commit: { id: after }, repository: { full_name: 'acme/app' } };
    const message = 'Fix é & 1+1\n';
    expect(read(second)).toMatchObject([
      { kind: 'push', ...about, actor: 'dev', ref, before, after, message, payload },
    ]);
    expect(read(first)).toMatchObject([{ after: first.after, payload: { created: true } }]);
    expect(read(first)[0].before).toBeUndefined();
  });

  it('peels an annotated tag', () => {
    const tag = forge.push(repo, {}, { ref: 'refs/tags/v1' });
    expect(read(tag)).toMatchObject([{ ref: 'refs/tags/v1', after: tag.after }]);
  });

  it.each(['refs/heads/fix/a', 'refs/tags/v1'])('reads the deletion of %s, in both its forms', (ref) => {
    const zeros = (body) => Object.assign(body, { ref, after: '0'.repeat(40), head_commit: null, commits: null });
    for (const [event] of [read({ kind: 'push', repo, ref }), read(second, zeros)]) {
      expect(event).toMatchObject({ kind: 'push', ref, payload: { deleted: true } });
      expect(event.after).toBeUndefined();
    }
  });

  it.each([
    ['opened', 'opened'],
    ['synchronized', 'synchronize'],
    ['label_updated', 'labeled'],
    ['label_cleared', 'unlabeled'],
  ])('reads a pull request that was %s', (theirs, action) => {
    const refs = {
      number: 1,
      ref: 'refs/pull/1/head',
      commit: pull.pull.head,
      headBranch: 'topic',
      baseBranch: 'main',
    };
    expect(read(pull, (body) => (body.action = theirs))).toMatchObject([
      { kind: 'pull_request', ...about, ...refs, action, fromFork: false, payload: { action } },
    ]);
  });

  it.each([
    ['another repo', { repo: { id: 7, full_name: 'acme/app' } }],
    ['a deleted fork', { repo: null }],
    ['AGit', { label: '', ref: 'refs/pull/1/head' }],
  ])('takes a pull request from %s as from a fork', (_, head) => {
    expect(read(pull, (body) => Object.assign(body.pull_request.head, head))).toMatchObject([{ fromFork: true }]);
  });

  it('reads a pull request whose base branch is gone', () => {
    expect(read(pull, (body) => (body.pull_request.base.sha = ''))).toMatchObject([{ baseBranch: 'main' }]);
  });

  it('reads a change to the repo, and says why it ignores other events', () => {
    expect(read(second, (body) => (body.action = 'deleted'), 'repository')).toEqual([{ kind: 'repo', ...about }]);
    expect(read(second, undefined, 'wiki')).toEqual({ ignored: expect.stringContaining('"wiki"') });
  });

  it('keeps a huge push within 256 KiB', () => {
    const [{ payload }] = read(second, (body) => {
      body.head_commit.message = 'é'.repeat(150_000);
      body.commits = Array(5).fill(body.head_commit);
    });
    expect(Buffer.byteLength(JSON.stringify(payload))).toBeLessThanOrEqual(256 * 1024);
    expect(payload.head_commit.id).toBe(second.after);
  });

  it('names what is wrong with a delivery', () => {
    const { headers, body } = deliver(second);
    expect(() => giteaWebhooks.read({ headers, body: Buffer.from('{') })).toThrow(InvalidInput);
    expect(() => giteaWebhooks.read({ headers: {}, body })).toThrow(/no X-GitHub-Event/);
    expect(() => read(second, (each) => (each.after = 'main'))).toThrow(/after: expected a commit id/);
    expect(() => read(second, undefined, 'pull_request')).toThrow(/action/);
  });
});
