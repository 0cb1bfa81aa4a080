import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { systemClock } from '../../../lib/base/clock.ts';
import { TooLarge, Unauthenticated, Unavailable } from '../../../lib/base/errors.ts';
import { GiteaHost } from '../../../lib/tenants/hosts/gitea/host.ts';
import { GitHubHost } from '../../../lib/tenants/hosts/github/host.ts';
import { GitLabHost } from '../../../lib/tenants/hosts/gitlab/host.ts';
import { signInHostName } from '../../../lib/tenants/hosts/store.ts';
import { useWorld } from '../../support/world.ts';
import { Forge } from './forge.ts';
import { forgejo, gitea } from './gitea-dialect.ts';
import { github, githubApp } from './github-dialect.ts';
import { gitlab } from './gitlab-dialect.ts';

const TOKEN = 'personal-token';
const viewerOf = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [index + 1, 'viewer']));

describe.each([
  ['github', github, GitHubHost],
  ['a GitHub App', githubApp, GitHubHost],
  ['gitea', gitea, GiteaHost],
  ['forgejo', forgejo, GiteaHost],
  ['gitlab', gitlab, GitLabHost],
])('signing in on %s', (_, dialect, Host) => {
  let forge, api;
  const addUser = (fields) => forge.addUser({ login: 'dev', token: TOKEN, ...fields });

  beforeEach(async () => {
    forge = await new Forge(dialect, systemClock).start();
    ({ api } = new Host(dialect.config(forge), systemClock));
  });
  afterEach(() => forge.stop());

  it('gives a role on each repo whose code the user may read', async () => {
    addUser({ roles: { 100: 'admin', 101: 'viewer', 102: 'guest' } });
    expect(await api.signIn(` ${TOKEN}\r\n`)).toEqual({ login: 'dev', roles: { 100: 'admin', 101: 'viewer' } });
    expect(forge.requests.join()).not.toContain(TOKEN);
  });

  it("never offers the ETag of one user's answer for another", async () => {
    const etags = [];
    forge.server.on('request', ({ headers }) => etags.push(headers['if-none-match']));
    addUser({ roles: { 100: 'admin' } });
    addUser({ login: 'other', token: 'other-token' });
    await api.signIn(TOKEN);
    expect(await api.signIn('other-token')).toEqual({ login: 'other', roles: {} });
    expect(new Set(etags)).toEqual(new Set([undefined]));
  });

  it('reads 5,000 repos, and refuses more', async () => {
    const user = addUser({ roles: viewerOf(5000) });
    expect((await api.signIn(TOKEN)).roles).toEqual(user.roles);
    user.roles = viewerOf(5001);
    await expect(api.signIn(TOKEN)).rejects.toThrow(TooLarge);
  });

  it.each([
    ['is unknown', 'unknown-token'],
    ["is not a person's", TOKEN],
    ['fits in no header', 'two\nlines-token'],
  ])('refuses a token that %s, without quoting it', async (_, token) => {
    addUser({ bot: true, roles: { 100: 'admin' } });
    const error = await api.signIn(token).catch((error) => error);
    expect(error).toBeInstanceOf(Unauthenticated);
    expect(error.message).not.toContain('-token');
  });

  it.each(['down', 'rate-limited'])('does not blame the token when the host is %s', async (fault) => {
    addUser();
    forge.fault = fault;
    await expect(api.signIn(TOKEN)).rejects.toThrow(Unavailable);
  });
});

describe('the host for signing in', () => {
  const world = useWorld();
  const add = (name, fields) => world.api('POST', '/api/v1/hosts', { name, type: 'github', token: 't', ...fields });
  const change = (name, fields) => world.api('PATCH', `/api/v1/hosts/${name}`, fields);

  it('is one at most, and stays so through other changes', async () => {
    expect((await add('first', { sign_in: true })).body.sign_in).toBe(true);
    expect((await add('second', { sign_in: true })).status).toBe(409);
    expect((await add('second')).body.sign_in).toBe(false);
    expect((await change('second', { sign_in: true })).body.error).toContain('--name first --sign-in false');
    await change('first', { token: 'new' });
    expect(await signInHostName(world.context, 0)).toBe('first');
    await change('first', { sign_in: false });
    expect(await signInHostName(world.context, 0)).toBeUndefined();
    await change('second', { sign_in: true });
    expect(await signInHostName(world.context, 0)).toBe('second');
  });
});
