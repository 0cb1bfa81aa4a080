import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { fakeServer, GRANT_TOKEN, JOB_TOKEN } from './fake-server.ts';
import { gitServer } from './git-server.ts';

const HOST_TOKEN = 'host-token-89ab';
const OWN_TOKEN = 'own-token-cdef';
const ALL_TOKENS = [GRANT_TOKEN, HOST_TOKEN, OWN_TOKEN];
const token = '${{ secrets.OWN }}';
const COMMIT = 'git -c user.name=Bot -c user.email=bot@example.com commit -qm Pushed --allow-empty';

const checkout = (inputs = {}, id = undefined) => ({ id, if: 'always()', uses: 'actions/checkout@v4', with: inputs });
const run = (script) => ({ if: 'always()', run: script, env: { GIT_TERMINAL_PROMPT: 0 } });

/** Runs a job of `app`, which is acme/app on `host`. */
async function runJob(host, app, steps, { hostToken = false, context = {} } = {}) {
  const server = await fakeServer();
  server.grant = { kind: 'git', url: app.url, token: hostToken ? HOST_TOKEN : GRANT_TOKEN, isHostToken: hostToken };
  const tokens = hostToken ? { token: HOST_TOKEN, gitea_runtime_token: JOB_TOKEN, server_url: host.url } : {};
  const job = await server.run(
    { steps },
    { secrets: { OWN: OWN_TOKEN }, context: { sha: app.sha, repositoryUrl: app.url, ...tokens, ...context } },
  );
  expect(host.tokensSeen).not.toContain(JOB_TOKEN);
  expect(readdirSync(join(server.dir, 'jobs'))).toEqual([]);
  return job;
}

function expectSuccess(job) {
  expect(job.state.result, job.log()).toBe(Result.SUCCESS);
}

describe('a persisted credential', () => {
  test('pushes the branch, and lies neither in the workspace nor in a URL', async () => {
    const host = await gitServer();
    const app = host.add('acme/app', { readers: ALL_TOKENS, writers: [HOST_TOKEN] });
    const search = `! grep -r -e ${HOST_TOKEN} -e ${btoa(`x-access-token:${HOST_TOKEN}`)} .`;
    const steps = [checkout(), run(`${COMMIT}; git push -q; git status -sb; ${search}`)];
    const job = await runJob(host, app, steps, { hostToken: true });
    expectSuccess(job);
    expect(job.output(1)).toEqual(['## main...origin/main']);
    expect(app.git('log', '-1', '--format=%s')).toBe('Pushed');
  });

  test('is absent with persist-credentials: false', async () => {
    const host = await gitServer();
    const app = host.add('acme/app', { readers: ALL_TOKENS, writers: ALL_TOKENS });
    const steps = [
      checkout({ token }),
      checkout({ token, 'persist-credentials': false }),
      run('! grep -rs "own-token-[c]def" "$RUNNER_WORKSPACE" -D skip'),
      run(`${COMMIT}; git push -q`),
    ];
    const job = await runJob(host, app, steps);
    expect(job.results(), job.log()).toEqual([Result.SUCCESS, Result.SUCCESS, Result.SUCCESS, Result.FAILURE]);
    expect(app.git('rev-parse', 'HEAD')).toBe(app.sha);
    expect([...host.tokensSeen]).toEqual([OWN_TOKEN]);
  });

  test("is not handed to the machine's credential helper", async () => {
    const host = await gitServer();
    const app = host.add('acme/app', { readers: ALL_TOKENS });
    const script = `export HOME="$RUNNER_TEMP"; git config --global credential.helper store; git fetch -q; ls -A ~ | grep git`;
    const job = await runJob(host, app, [checkout(), run(script)]);
    expect(job.output(1), job.log()).toEqual(['.gitconfig']);
  });
});

describe('another repository', () => {
  test('is checked out at its default branch or a ref, in a path', async () => {
    const host = await gitServer();
    const app = host.add('acme/app');
    const tools = host.add('group/sub/tools', { branch: 'trunk', init: ['--object-format=sha256'] });
    tools.git('tag', 'v1');
    tools.git('commit', '-qm', 'Second', '--allow-empty');
    const repository = 'group/sub/tools';
    const job = await runJob(host, app, [
      checkout({ path: 'head' }),
      checkout({ repository, path: 'head' }, 'head'),
      checkout({ repository, path: 'tag', ref: 'v1' }, 'tag'),
      run('cat */name.txt; echo ${{ join(steps.*.outputs.ref) }} ${{ join(steps.*.outputs.commit) }}'),
    ]);
    expect(job.output(3), job.log()).toEqual([
      repository,
      repository,
      `refs/heads/trunk,refs/tags/v1 ${tools.git('rev-parse', 'HEAD')},${tools.sha}`,
    ]);
  });

  test("is read with the step's token, and never with the one that Belfry grants", async () => {
    const host = await gitServer();
    const app = host.add('acme/app', { readers: ALL_TOKENS });
    const secret = host.add('acme/secret', { readers: ALL_TOKENS });
    const job = await runJob(host, app, [
      checkout(),
      run(`git fetch ${secret.url}`),
      checkout({ repository: 'acme/secret', path: 'secret' }),
      checkout({ repository: 'acme/secret', path: 'secret', token }),
    ]);
    expect(job.results(), job.log()).toEqual([Result.SUCCESS, Result.FAILURE, Result.FAILURE, Result.SUCCESS]);
    expect(job.output(2).at(-1)).toContain('A private repo needs a "token"');
  });

  test("on another server gets the step's token, and not the host's", async () => {
    const [host, other] = [await gitServer(), await gitServer()];
    const app = host.add('acme/app');
    other.add('acme/app', { readers: ALL_TOKENS, files: { 'name.txt': 'elsewhere\n' } });
    const inputs = { 'github-server-url': `${other.url}/` };
    const steps = [checkout({ ...inputs, token: '${{ github.token }}' }), checkout({ ...inputs, token }), run('cat *')];
    const job = await runJob(host, app, steps, { hostToken: true });
    expect(job.results(), job.log()).toEqual([Result.FAILURE, Result.SUCCESS, Result.SUCCESS]);
    expect(job.output(2)).toEqual(['elsewhere']);
    expect([...other.tokensSeen]).toEqual([OWN_TOKEN]);
  });
});

describe('submodules', () => {
  test('come from relative, SSH and HTTP URLs, one level or all', async () => {
    const [host, other] = [await gitServer(), await gitServer()];
    const deep = host.add('acme/deep', { readers: [OWN_TOKEN] });
    const lib = host.add('acme/lib', { readers: [OWN_TOKEN], submodules: { deep: ['../deep.git', deep] } });
    lib.git('commit', '-qm', 'Later than the pinned commit', '--allow-empty');
    const theirs = other.add('them/theirs');
    const submodules = {
      'a lib': ['git@127.0.0.1:acme/lib.git', lib],
      near: ['../deep', deep],
      theirs: [theirs.url, theirs],
      url: ['ssh://git@127.0.0.1:2222/acme/deep.git', deep],
    };
    const job = await runJob(host, host.add('acme/app', { submodules }), [
      checkout({ submodules: true, token }),
      run('cat */name.txt; ls "a lib/deep"'),
      checkout({ submodules: 'Recursive', token }),
      run('cd "a lib/deep"; cat name.txt; git fetch -q; git rev-parse --is-shallow-repository'),
    ]);
    expectSuccess(job);
    expect(job.output(1)).toEqual(['acme/lib', 'acme/deep', 'them/theirs', 'acme/deep']);
    expect(job.output(3)).toEqual(['acme/deep', 'true']);
  });

  test("get neither the granted token nor, on another host, the step's", async () => {
    const [host, other] = [await gitServer(), await gitServer()];
    const near = host.add('acme/app-private', { readers: [GRANT_TOKEN] });
    const far = other.add('acme/app', { readers: ALL_TOKENS });
    const jobs = await Promise.all([
      runJob(host, host.add('acme/app', { submodules: { near: [near.url, near] } }), [checkout({ submodules: true })]),
      runJob(host, host.add('acme/two', { submodules: { far: [far.url, far] } }), [
        checkout({ submodules: true, token }),
      ]),
    ]);
    for (const job of jobs) expect(job.output(0).at(-1)).toContain('A private one needs a "token"');
    expect([...other.tokensSeen]).toEqual([]);
  });

  test.each(['FOLDER', 'file://FOLDER', 'ext::cat FOLDER'])('are not read from %s, at any level', async (form) => {
    const host = await gitServer();
    const local = host.add('acme/local');
    const lib = host.add('acme/lib', { submodules: { local: [form.replace('FOLDER', local.folder), local] } });
    const app = host.add('acme/app', { submodules: { lib: ['../lib.git', lib] } });
    const job = await runJob(host, app, [checkout({ submodules: 'recursive' }), run('ls -A lib/local')]);
    expect(job.output(0).at(-1)).toMatch(/The submodule "local" is at .*, which is not on a server/);
    expect(job.output(1)).toEqual([]);
  });

  test("of a plain git repo are neighbours of its remote, and not of Belfry's copy", async () => {
    const host = await gitServer();
    const lib = host.add('acme/lib');
    const server = await fakeServer();
    server.git(['update-index', '--add', '--cacheinfo', `160000,${lib.sha},lib`]);
    const sha = server.commit({ '.gitmodules': '[submodule "lib"]\npath = lib\nurl = ../lib.git\n' });
    server.grant = { kind: 'git', url: `${server.url}/public/acme/app.git`, token: JOB_TOKEN };
    const steps = [checkout({ submodules: true }), run('ls lib')];
    const hosted = await server.run({ steps }, { context: { sha, repositoryUrl: `${host.url}/acme/app.git` } });
    expect(hosted.output(1), hosted.log()).toEqual(['name.txt']);
    const local = await server.run({ steps }, { context: { sha, repositoryUrl: join(host.root, 'acme/app.git') } });
    expect(local.output(0).at(-1)).toContain('which is not on a server');
  });
});

describe('a redirect', () => {
  test.each([
    ['at once', () => true],
    ['after the login', (token) => token !== undefined],
  ])('to another host %s takes no token along', async (_, isDue) => {
    const [host, other] = [await gitServer(), await gitServer()];
    const app = host.add('acme/app', { readers: ALL_TOKENS });
    other.add('acme/app', { readers: ALL_TOKENS });
    host.redirect = (path, token) => (isDue(token) ? other.url + path : undefined);
    const job = await runJob(host, app, [checkout({ token })]);
    expect(job.state.result).toBe(Result.FAILURE);
    expect(other.requests).toBeGreaterThan(0);
    expect([...other.tokensSeen]).toEqual([]);
  });

  test('on the same host, as after a rename, is followed', async () => {
    const host = await gitServer();
    const app = host.add('acme/app');
    host.add('acme/new', { readers: [OWN_TOKEN] });
    host.redirect = (path) => (path.startsWith('/acme/old') ? path.replace('old', 'new') : undefined);
    expectSuccess(await runJob(host, app, [checkout({ repository: 'acme/old', token })]));
  });
});

test('a filter leaves out what it names, and git fetches that when it is needed', async () => {
  const host = await gitServer();
  const app = host.add('acme/app', { readers: ALL_TOKENS, files: { 'big/file': 'Left out\n' } });
  const job = await runJob(host, app, [
    checkout({ filter: 'blob:none', 'sparse-checkout': 'src' }),
    run('git rev-list --objects --missing=print HEAD | grep -c "^?"; git show HEAD:big/file'),
  ]);
  expect(job.output(1), job.log()).toEqual(['1', 'Left out']);
});

test("after a fork's run, its code is refused to a job with a host token, unless the step allows it", async () => {
  const host = await gitServer();
  const app = host.add('acme/app');
  app.git('commit', '-qm', 'From a fork', '--allow-empty');
  app.git('update-ref', 'refs/pull/1/head', 'HEAD');
  const ref = app.git('rev-parse', 'HEAD');
  const context = { event: { workflow_run: { head_sha: ref, head_repository: { fork: true } } } };
  const steps = [{ ref }, { ref: 'refs/pull/1/head' }, { ref, 'allow-unsafe-pr-checkout': true }, {}];
  const job = await runJob(
    host,
    app,
    steps.map((inputs) => checkout(inputs)),
    { hostToken: true, context },
  );
  expect(job.results(), job.log()).toEqual([Result.FAILURE, Result.FAILURE, Result.SUCCESS, Result.SUCCESS]);
  const withoutToken = await runJob(host, app, [checkout({ ref })], { context });
  expectSuccess(withoutToken);
  expect(withoutToken.output(0)[0]).toContain("::warning::This checks out a fork's code");
});
