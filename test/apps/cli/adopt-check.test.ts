import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { useWorld } from '../../support/world.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { REPO, useForge } from '../../tenants/hosts/support.ts';
import { belfry } from './support.ts';

const HOURLY =
  "on:\n  schedule:\n    - cron: '0 * * * *'\njobs:\n  a:\n    runs-on: x\n    steps:\n      - run: make\n";
const world = useWorld();
const hub = useForge(world, github);
let cwd;

beforeEach(async () => {
  await hub.push({ 'README.md': 'Hello' });
  cwd = mkdtempSync(join(tmpdir(), 'belfry-adopt-'));
  mkdirSync(join(cwd, '.github/workflows'), { recursive: true });
  writeFileSync(join(cwd, '.github/workflows/hourly.yml'), HOURLY);
  git('init', '--quiet');
});
afterEach(() => rmSync(cwd, { recursive: true }));

const git = (...args) => execFileSync('git', args, { cwd });
const adopt = (line, fetch = world.fetch) =>
  belfry(`adopt ${line}`, { cwd, fetch, env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token } });

it('finds the repo by its remote, and not one of that name on another host', async () => {
  expect((await adopt('--dry-run')).stderr).toMatch(/^Not checked: .* name the repo with --repo/);
  git('remote', 'add', 'origin', `${hub.forge.url}/Acme/App.git`);
  expect((await adopt('--dry-run')).stderr).toBe('Belfry will fire these schedules for acme/app.\n');
  git('remote', 'set-url', 'origin', 'git@git.example.com:acme/app.git');
  expect((await adopt('--dry-run')).stderr).toMatch(/Do not merge this yet.* not connected/);
});

it('warns about a repo that Belfry would not fire, and about a server that does not answer', async () => {
  const silent = await adopt('--repo acme/app --dry-run', () => Promise.reject(new Error('ECONNREFUSED')));
  expect(silent.stderr).toMatch(/^Not checked: .* No answer from/);
  await world.ok('PATCH', REPO, { active: false });
  expect(await adopt('--repo acme/app')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/Do not merge this yet.*: the repo is inactive/),
  });
});

it('leaves alone a workflow that fires more often than the server allows', async () => {
  world.configure({ BELFRY_WORKFLOW_MIN_INTERVAL: '2h' });
  expect((await adopt('--repo acme/app')).stdout).toContain('the minimum interval is 2h');
  expect(existsSync(join(cwd, '.belfry'))).toBe(false);
});

it.each([
  ['. --org acme', 'not both'],
  ['--url https://git.example.com', 'go with --org'],
  ['--type gitlab', 'give --org too'],
])('refuses %s', async (line, message) => {
  expect(await adopt(line)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
