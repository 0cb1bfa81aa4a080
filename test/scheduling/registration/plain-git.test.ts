import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { GitHost } from '../../../lib/apps/local/git-host.ts';
import { useWorld } from '../../support/world.ts';
import { CI, REPO, workflow } from '../../tenants/hosts/support.ts';

const world = useWorld();
let dir, copy;

const git = (...args) =>
  execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@localhost', ...args], {
    cwd: copy,
    env: { PATH: process.env.PATH },
    stdio: 'pipe',
  });
function commit(cron) {
  writeFileSync(join(copy, CI), workflow({ schedule: [{ cron }] }));
  git('add', '.');
  git('commit', '-m', cron);
}
const add = (url) => world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'git', url });
const schedules = () => world.ok('GET', '/api/v1/schedules/acme/app');
const poll = () => world.pass(2 * MINUTE);

beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'belfry-sync-'));
  copy = join(dir, 'my copy');
  mkdirSync(dirname(join(copy, CI)), { recursive: true });
  git('init', '-b', 'trunk');
  world.hosts = { git: new GitHost(join(dir, 'mirrors')) };
  world.configure({});
});
afterEach(() => rmSync(dir, { recursive: true }));

it.each([
  ['its path', () => copy],
  ['its .git folder', () => join(copy, '.git')],
  ['a file URL', () => pathToFileURL(copy).href],
])('a working copy that was added by %s keeps its branch, also in an export', async (_, url) => {
  commit('0 1 * * *');
  await add(url());
  git('checkout', '-b', 'wip');
  commit('0 2 * * *');
  await poll();
  await world.ok('POST', `${REPO}/sync`);
  await world.ok('PATCH', REPO, { url: copy });
  expect(await schedules()).toMatchObject([{ branch: 'trunk', entry: '0 1 * * *' }]);
  expect(await world.ok('GET', `${REPO}/export`)).toMatchObject({ branch: 'trunk' });
});

it('a working copy takes the branch that is checked out when its own is cleared, and then keeps that', async () => {
  commit('0 1 * * *');
  await add(copy);
  git('checkout', '-b', 'next');
  expect(await world.ok('PATCH', REPO, { branch: null })).toMatchObject({ branch: 'next' });
  git('checkout', 'trunk');
  git('branch', '-D', 'next');
  expect(await world.ok('POST', `${REPO}/sync`)).toMatchObject({ sync_error: 'acme/app has no branch "next"' });
  expect(await schedules()).toHaveLength(1);
});

it("a remote's first push and its new default branch are followed by the poll", async () => {
  const bare = join(dir, 'remote.git');
  git('init', '--bare', '-b', 'trunk', bare);
  expect(await add(bare)).toMatchObject({ branch: 'trunk', sync_error: '' });
  commit('0 1 * * *');
  git('push', bare, 'trunk', 'trunk:next');
  await poll();
  expect(await schedules()).toMatchObject([{ branch: 'trunk' }]);
  git('-C', bare, 'symbolic-ref', 'HEAD', 'refs/heads/next');
  await poll();
  expect(await schedules()).toMatchObject([{ branch: 'next' }]);
  expect(await world.ok('GET', `${REPO}/export`)).not.toHaveProperty('branch');
});

it.each(['trunk', 'renamed'])('an empty working copy keeps %s, the branch of its first commit', async (branch) => {
  expect(await add(copy)).toMatchObject({ sync_error: '' });
  git('symbolic-ref', 'HEAD', `refs/heads/${branch}`);
  commit('0 1 * * *');
  await poll();
  git('checkout', '-b', 'wip');
  await world.ok('POST', `${REPO}/sync`);
  expect(await schedules()).toMatchObject([{ branch }]);
});
