import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bareEnvironment, eventually, execute, freePort, jsonClient, startDaemon } from './processes.ts';

const PASSWORD = 'only-for-this-test';

const settings = (port, serverSettings) => `
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${port}
ROOT_URL = http://127.0.0.1:${port}/
LOCAL_ROOT_URL = http://127.0.0.1:${port}/
OFFLINE_MODE = true
DISABLE_SSH = true
${serverSettings}
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 20000
[security]
INSTALL_LOCK = true
[indexer]
ISSUE_INDEXER_TYPE = db
[webhook]
ALLOWED_HOST_LIST = loopback
[cron.update_checker]
ENABLED = false
[log]
LEVEL = Warn
`;

/** A new Gitea in `dir`, whose administrator is `owner`. `cleanUp` collects what must be stopped. */
export async function startGitea(program, dir, cleanUp, serverSettings = '') {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  writeFiles(dir, { 'custom/conf/app.ini': settings(port, serverSettings) });
  const options = { cwd: dir, env: bareEnvironment(dir, { GITEA_WORK_DIR: dir }) };
  const command = (...args) => execute(program, args, options);
  await command('migrate');
  const account = ['--username', 'owner', '--password', PASSWORD, '--email', 'owner@example.com'];
  await command('admin', 'user', 'create', '--admin', '--must-change-password=false', ...account);

  const daemon = startDaemon(program, ['web'], options);
  cleanUp.push(daemon.stop);
  await daemon.ready(() =>
    fetch(`${url}/api/healthz`).then(
      ({ ok }) => ok,
      () => false,
    ),
  );

  async function createToken(user, scopes) {
    const asUser = jsonClient(`${url}/api/v1`, `Basic ${btoa(`${user}:${PASSWORD}`)}`);
    return (await asUser('POST', `/users/${user}/tokens`, { name: scopes.join(' '), scopes })).sha1;
  }
  const ownerToken = await createToken('owner', ['all']);
  const api = jsonClient(`${url}/api/v1`, `token ${ownerToken}`);

  return {
    url,
    api,
    ownerToken,

    /** Adds an account that is no administrator, and answers with a token of it. */
    async addUser(username, scopes) {
      const email = `${username}@example.com`;
      await api('POST', '/admin/users', { username, email, password: PASSWORD, must_change_password: false });
      return createToken(username, scopes);
    },

    /** Creates a repo without commits, and answers with a working copy of it. */
    async createRepo(fullName, { isPrivate = true } = {}) {
      const [org, name] = fullName.split('/');
      await api('POST', `/orgs/${org}/repos`, { name, private: isPrivate, default_branch: 'main' });
      const cwd = mkdtempSync(join(dir, 'working-copy-'));
      const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
      const git = (...args) => execute('git', [...identity, ...args], { cwd, env: bareEnvironment(cwd) });
      await git('init', '--quiet', '--initial-branch=main');
      const remote = `http://owner:${ownerToken}@127.0.0.1:${port}/${fullName}.git`;
      return {
        /** Adds a submodule to the next commit. */
        async addSubmodule(path, submoduleUrl, commit) {
          mkdirSync(join(cwd, path), { recursive: true });
          await git('config', '--file=.gitmodules', `submodule.${path}.path`, path);
          await git('config', '--file=.gitmodules', `submodule.${path}.url`, submoduleUrl);
          await git('update-index', '--add', '--cacheinfo', `160000,${commit},${path}`);
        },

        /** Commits these files on top of the last commit, pushes, and answers with the commit's id. */
        async push(files, branch = 'main') {
          writeFiles(cwd, files);
          await git('add', '--all');
          await git('commit', '--quiet', '--message=Test');
          await git('push', '--quiet', remote, `HEAD:refs/heads/${branch}`);
          // For a moment after its first push, Gitea still calls a repo empty.
          await eventually(async () => assert.equal((await api('GET', `/repos/${fullName}`)).empty, false));
          return git('rev-parse', 'HEAD');
        },
      };
    },
  };
}

function writeFiles(dir, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
}
