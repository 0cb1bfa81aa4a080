import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { stringify } from 'yaml';
import { gitServer } from '../../apps/runner/git-server.ts';
import { lacksActions } from './actions.ts';
import { useInstallation } from './installation.ts';
import { bareEnvironment, eventually, execute, freePort } from './processes.ts';

// conda-forge's Gitea comes with git-lfs.
process.env.PATH += delimiter + dirname(inject('gitea'));

function lacks(program, ...args) {
  const isMissing = spawnSync(program, args).error !== undefined;
  if (isMissing) console.warn(`NOT TESTED: a checkout with ${program}, which is not on the PATH.`);
  return isMissing;
}
const lacksLfs = lacks('git-lfs', 'version');
const lacksSsh = lacks('ssh', '-V');
const sshPort = await freePort();

async function makeKey(file) {
  await execute('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file]);
  return { secret: readFileSync(file, 'utf8'), shown: readFileSync(`${file}.pub`, 'utf8').trim() };
}

let hostKey;
const installation = useInstallation([], async (dir) => {
  if (lacksSsh) return 'LFS_START_SERVER = true';
  hostKey = await makeKey(join(dir, 'host-key'));
  return `LFS_START_SERVER = true
DISABLE_SSH = false
START_SSH_SERVER = true
BUILTIN_SSH_SERVER_USER = git
SSH_DOMAIN = 127.0.0.1
SSH_LISTEN_HOST = 127.0.0.1
SSH_PORT = ${sshPort}
SSH_SERVER_HOST_KEYS = ${join(dir, 'host-key')}`;
});

const WORKFLOW = '.gitea/workflows/test.yml';
const checkout = (inputs = {}) => ({ if: 'always()', uses: 'actions/checkout@v4', with: inputs });
const tokens = {};

beforeAll(async () => {
  tokens.pusher = await installation.gitea.addUser('pusher', ['write:repository']);
  tokens.reader = await installation.gitea.addUser('reader', ['read:repository']);
});

/** Creates a repo that `reader` may read. Its `*.bin` files are in LFS. `submodules` maps a path to `[url, commit]`. */
async function createRepo(name, files, submodules = {}) {
  const { gitea, dir } = installation;
  await installation.createRepo(name);
  await gitea.api('PUT', `/repos/${name}/collaborators/reader`, { permission: 'read' });
  const cwd = mkdtempSync(join(dir, 'repo-'));
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  const git = (...args) => execute('git', [...identity, ...args], { cwd, env: bareEnvironment(dir) });
  await git('init', '--quiet', '--initial-branch=main');
  if (Object.keys(files).some((path) => path.endsWith('.bin'))) {
    await git('lfs', 'install', '--local');
    await git('lfs', 'track', '*.bin');
  }
  for (const [path, content] of Object.entries(files)) {
    await execute('mkdir', ['-p', dirname(join(cwd, path))]);
    writeFileSync(join(cwd, path), content);
  }
  for (const [path, [url]] of Object.entries(submodules)) {
    await git('config', '--file=.gitmodules', `submodule.${path}.path`, path);
    await git('config', '--file=.gitmodules', `submodule.${path}.url`, url);
  }
  await git('add', '--all');
  for (const [path, [, commit]] of Object.entries(submodules))
    await git('update-index', '--add', '--cacheinfo', `160000,${commit},${path}`);
  await git('commit', '--quiet', '--message=Test');
  const remote = `${gitea.url.replace('//', `//owner:${gitea.ownerToken}@`)}/${name}.git`;
  await git('config', 'lfs.url', `${remote}/info/lfs`);
  await git('push', '--quiet', remote, 'main');
  await eventually(async () => expect((await gitea.api('GET', `/repos/${name}`)).empty).toBe(false));
  return git('rev-parse', 'HEAD');
}

/** Runs the steps in a new repo, whose host token is that of `pusher`. */
async function runSteps(name, steps, { files = {}, submodules = {}, secrets = {} } = {}) {
  const { gitea, belfry } = installation;
  const workflow = stringify({ on: 'workflow_dispatch', jobs: { build: { 'runs-on': 'linux', steps } } });
  await createRepo(name, { ...files, [WORKFLOW]: workflow }, submodules);
  await gitea.api('PUT', `/repos/${name}/collaborators/pusher`, { permission: 'write' });
  await installation.addRepo(name);
  await belfry.api('PATCH', `/repos/${name}`, { host_token: 'write', supplied_token: tokens.pusher });
  for (const [secret, value] of Object.entries({ READER: tokens.reader, ...secrets }))
    await belfry.api('PUT', `/secrets/${name}/${secret}`, { value });
  const { id } = await belfry.api('POST', `/runs/${name}`, { workflow: WORKFLOW });
  const { log, steps: ended } = (await belfry.finished(name, id)).jobs.build;
  return { log, results: ended.map(({ status }) => status) };
}

const headOf = async (name) =>
  (await installation.gitea.api('GET', `/repos/${name}/commits?limit=1`))[0].commit.message;

test("private submodules and another repository are read with the step's token", async () => {
  const deep = await createRepo('acme/deep', { 'deep.txt': 'from deep' });
  const lib = await createRepo('acme/lib', { 'lib.txt': 'from lib' }, { deep: ['../deep.git', deep] });
  const token = '${{ secrets.READER }}';
  const steps = [
    checkout({ submodules: 'recursive', token }),
    checkout({ repository: 'acme/deep', path: 'other', token }),
    { run: 'echo "$(cat lib/lib.txt), $(cat lib/deep/deep.txt), $(cat other/deep.txt)"' },
    checkout({ repository: 'acme/deep', path: 'refused' }),
  ];
  const { log, results } = await runSteps('acme/nested', steps, {
    submodules: { lib: ['git@127.0.0.1:acme/lib.git', lib] },
  });
  expect(results, log).toEqual(['success', 'success', 'success', 'failure']);
  expect(log).toContain('from lib, from deep, from deep');
});

test.skipIf(lacksLfs)('LFS files are fetched, in submodules too, and pushed', async () => {
  const assets = await createRepo('acme/assets', { 'logo.bin': 'the logo' });
  const steps = [
    checkout({ path: 'pointers' }),
    checkout({ path: 'read', lfs: true, submodules: true, token: '${{ secrets.READER }}' }),
    checkout({ path: 'sparse', lfs: true, 'sparse-checkout': 'a' }),
    { run: 'grep -q "^oid sha256:" pointers/a/one.bin; test ! -e sparse/b' },
    { run: 'echo "$(cat read/b/two.bin), $(cat read/assets/logo.bin), $(cat sparse/a/one.bin)"' },
    {
      'working-directory': 'sparse',
      run: 'echo -n pushed > new.bin; git add new.bin; git -c user.name=A -c user.email=a@example.com commit -qm New; git push',
    },
    checkout({ path: 'later', lfs: true, ref: 'main' }),
    { run: 'test "$(cat later/new.bin)" = pushed' },
  ];
  const { log, results } = await runSteps('acme/large', steps, {
    files: { 'a/one.bin': 'the first', 'b/two.bin': 'the second' },
    submodules: { assets: ['../assets.git', assets] },
  });
  expect(results, log).toEqual(steps.map(() => 'success'));
  expect(log).toContain('the second, the logo, the first');
});

test.skipIf(lacksLfs)('an .lfsconfig gets no token to another host, and nothing from this machine', async () => {
  const other = await gitServer();
  const urls = {
    http: `${other.url}/lfs`,
    file: `file://${installation.dir}`,
    ssh: `ssh://git@127.0.0.1:${sshPort}/a/b`,
  };
  for (const [name, url] of Object.entries(urls))
    await createRepo(`acme/${name}`, { 'a.bin': 'large', '.lfsconfig': `[lfs]\nurl = ${url}\n` });
  const steps = Object.keys(urls).map((name) =>
    checkout({ repository: `acme/${name}`, lfs: true, token: '${{ secrets.READER }}' }),
  );
  const { log, results } = await runSteps('acme/misled', steps);
  expect(results, log).toEqual(['failure', 'failure', 'failure']);
  for (const text of ['which is not on a server', 'which needs an "ssh-key"']) expect(log).toContain(text);
  expect(other.requests).toBeGreaterThan(0);
  expect([...other.tokensSeen]).toEqual([]);
});

test.skipIf(lacksLfs)(
  "a plain git repo gets LFS files from its remote, and pushes only with the step's token",
  async () => {
    const { gitea, belfry } = installation;
    const push = {
      if: 'always()',
      run: 'git -c user.name=A -c user.email=a@example.com commit --allow-empty -qm Direct; git push',
    };
    const steps = [
      checkout({ lfs: true }),
      { run: 'test "$(cat a.bin)" = large' },
      push,
      checkout({ token: '${{ secrets.PUSHER }}' }),
      push,
    ];
    const workflow = '.belfry/workflows/test.yml';
    const text = stringify({ on: 'workflow_dispatch', jobs: { build: { 'runs-on': 'linux', steps } } });
    await createRepo('acme/remote', { 'a.bin': 'large', [workflow]: text });
    await gitea.api('PATCH', '/repos/acme/remote', { private: false });
    await gitea.api('PUT', '/repos/acme/remote/collaborators/pusher', { permission: 'write' });
    await belfry.api('POST', '/repos', {
      org: 'local',
      name: 'plain',
      host: 'git',
      url: `${gitea.url}/acme/remote.git`,
    });
    await belfry.api('PUT', '/secrets/local/plain/PUSHER', { value: tokens.pusher });
    const { id } = await belfry.api('POST', '/runs/local/plain', { workflow });
    const { log, steps: ended } = (await belfry.finished('local/plain', id)).jobs.build;
    expect(
      ended.map(({ status }) => status),
      log,
    ).toEqual(['success', 'success', 'failure', 'success', 'success']);
    expect(await headOf('acme/remote')).toBe('Direct\n');
  },
);

test.skipIf(lacksSsh)('an SSH key reads and pushes, once the host is known', async () => {
  const { gitea, dir } = installation;
  const key = await makeKey(join(dir, 'user-key'));
  await gitea.api('POST', '/admin/users/bot/keys', { title: 'test', key: key.shown });
  const part = await createRepo('acme/part', { 'part.txt': 'from part' });
  const ssh = { 'ssh-key': '${{ secrets.KEY }}' };
  const steps = [
    checkout(ssh),
    checkout({ ...ssh, 'ssh-known-hosts': `[127.0.0.1]:${sshPort} ${hostKey.shown}`, submodules: true }),
    {
      if: 'always()',
      run: 'cat part/part.txt; git -c user.name=A -c user.email=a@example.com commit --allow-empty -qm "Over SSH"; git push',
    },
    checkout({ ...ssh, 'ssh-strict': false, repository: 'acme/part', path: 'other' }),
  ];
  const { log, results } = await runSteps('acme/keyed', steps, {
    submodules: { part: ['../part.git', part] },
    secrets: { KEY: key.secret.replaceAll('\n', '\r\n') },
  });
  expect(results, log).toEqual(['failure', 'success', 'success', 'success']);
  for (const text of ['Host key verification failed', 'from part', `To ssh://127.0.0.1:${sshPort}/acme/keyed.git`])
    expect(log).toContain(text);
  expect(await headOf('acme/keyed')).toBe('Over SSH\n');
});

test.skipIf(lacksActions('stefanzweifel/git-auto-commit-action'))(
  'the real commit-and-push action pushes',
  async () => {
    const steps = [
      checkout(),
      { run: 'date > stamp.txt' },
      { uses: 'stefanzweifel/git-auto-commit-action@v7.2.0', with: { commit_message: 'Stamp the date' } },
    ];
    const { log, results } = await runSteps('acme/stamped', steps);
    expect(results, log).toEqual(['success', 'success', 'success']);
    expect(await headOf('acme/stamped')).toBe('Stamp the date\n');
  },
);
