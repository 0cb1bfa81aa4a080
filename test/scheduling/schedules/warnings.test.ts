/** A schedule that cannot build is saved, and says what is wrong. */
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { belfry } from '../../apps/cli/support.ts';
import { file, job } from '../../execution/runs/support.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { forgejo, gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';

const world = useWorld();

const SCHEDULES = '/api/v1/schedules/acme/app';
const NOON = `${SCHEDULES}/noon`;
const NEEDS_INPUT = file({ a: job() }, { on: { workflow_dispatch: { inputs: { channel: { required: true } } } } });
const ON_PUSH = ONE_JOB.replace('workflow_dispatch', 'push');

/** Saves each set of fields over the same schedule. An expected warning is a part of its text; none means no warning. */
async function expectWarnings(base, cases) {
  await world.addSchedule(base);
  for (const [fields, ...parts] of cases) {
    const cleared = { branch: null, inputs: null, workflow: WORKFLOW, entry: '0 12 * * *' };
    const { warnings } = await world.ok('PATCH', NOON, { ...cleared, ...base, ...fields });
    expect(warnings, JSON.stringify(fields)).toEqual(parts.map((part) => expect.stringContaining(part)));
  }
}

async function addForge(dialect, files) {
  const forge = await new Forge(dialect, world.clock).start();
  onTestFinished(() => forge.stop());
  const repo = forge.create('acme/app');
  forge.push(repo, files);
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...dialect.config(forge) });
  await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  return { forge, repo };
}

describe("on Belfry's runners", () => {
  beforeEach(() =>
    world.addRepo('acme/app', {
      [WORKFLOW]: ONE_JOB,
      'broken.yml': 'on: push\njobs: 7\n',
      'input.yml': NEEDS_INPUT,
      'push.yml': ON_PUSH,
    }),
  );

  it('names what would fail', () =>
    expectWarnings({}, [
      [{ workflow: 'gone.yml' }, 'has no workflow gone.yml'],
      [{ branch: 'gone' }, 'has no branch "gone"'],
      [{ workflow: 'broken.yml' }, 'invalid: broken.yml:2'],
      [{ inputs: { colour: 'red' } }, 'has no input "colour"'],
      [{ workflow: 'input.yml' }, 'The input "channel" is required'],
      [{ entry: '* 4 * * *', branch: 'gone' }, 'A minute of *', 'has no branch'],
      [{ workflow: 'input.yml', inputs: { channel: 'beta' } }],
      [{ workflow: 'push.yml' }],
    ]));

  it('keeps showing a warning until a build starts well', async () => {
    const added = await world.addSchedule({ workflow: 'late.yml' });
    expect(added.warnings).toEqual([expect.stringContaining('no workflow late.yml')]);
    expect(await world.ok('GET', SCHEDULES)).toEqual([added]);
    world.host.push('acme/app', { 'late.yml': ONE_JOB });
    await world.passTo('12:00:05');
    expect(await world.ok('GET', NOON)).toMatchObject({ run_count: 1, warnings: [] });
  });

  it('saves while the host is down', async () => {
    world.host.down = true;
    expect((await world.addSchedule()).warnings).toEqual([
      'The branch and workflow could not be checked: the host is down',
    ]);
    world.host.down = false;
    await world.passTo('12:00:05');
    expect(await world.runs()).toHaveLength(1);
  });

  it('saves while the host hangs', async () => {
    world.host.resolve = () => new Promise(() => undefined);
    expect((await world.addSchedule()).warnings).toEqual([expect.stringContaining('no answer came within 5 s')]);
  });

  it('does not ask the host for a pause, or for an import, which may fill an inactive repo', async () => {
    await world.addSchedule();
    await world.ok('PATCH', '/api/v1/repos/acme/app', { active: false });
    world.host.down = true;
    expect((await world.ok('PATCH', NOON, { active: false, pause_note: 'outage' })).warnings).toEqual([]);
    const body = { name: 'moved', preset: 'daily' };
    expect((await world.api('POST', SCHEDULES, body)).status).toBe(409);
    expect(await world.ok('POST', `${SCHEDULES}?import=true`, body)).toMatchObject({ active: true, warnings: [] });
  });

  it('prints warnings in the CLI, apart from what scripts read', async () => {
    const io = { env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token }, fetch: world.fetch };
    const added = await belfry('add schedule -r acme/app -s n --preset daily -w gone.yml --json', io);
    expect(added).toMatchObject({ code: 0, stderr: expect.stringMatching(/^warning: .*no workflow gone.yml/) });
    expect(JSON.parse(added.stdout).warnings).toHaveLength(1);
    expect(await belfry(`update schedule -r acme/app -s n -w ${WORKFLOW}`, io)).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('forwarded', () => {
  const CI = '.github/workflows/ci.yml';
  const FILES = { [CI]: ONE_JOB, '.github/workflows/push.yml': ON_PUSH, '.github/workflows/input.yml': NEEDS_INPUT };
  const FORWARDED = { target: 'host', workflow: CI };
  const ON_EVERY_ACTIONS_HOST = [
    [{}],
    [{ workflow: '.vela.yml' }, 'no workflow is named'],
    [{ workflow: '.github/workflows/gone.yml' }, 'has no workflow .github/workflows/gone.yml'],
    [{ workflow: '.github/workflows/push.yml' }, 'does not list workflow_dispatch'],
    [{ workflow: '.github/workflows/input.yml' }, 'The input "channel" is required'],
    [{ inputs: { colour: 'red' } }, 'has no input "colour"'],
    [{ branch: 'gone' }, 'has no branch "gone"'],
  ];

  it('to GitHub needs a whole path, which the default branch has too', async () => {
    const { forge, repo } = await addForge(github, FILES);
    forge.push(repo, { '.github/workflows/new.yml': ONE_JOB }, { ref: 'refs/heads/topic' });
    await expectWarnings(FORWARDED, [
      ...ON_EVERY_ACTIONS_HOST,
      [{ workflow: 'ci.yml' }, `such as ${CI}`],
      [{ branch: 'topic' }],
      [{ branch: 'topic', workflow: '.github/workflows/new.yml' }, 'main lacks .github/workflows/new.yml'],
    ]);
  });

  it.each(Object.entries({ gitea, forgejo }))('to %s goes by the file name, in one folder', async (_, dialect) => {
    const { forge, repo } = await addForge(dialect, FILES);
    forge.push(repo, { '.gitea/workflows/ci.yml': ONE_JOB }, { ref: 'refs/heads/topic' });
    await expectWarnings(FORWARDED, [
      ...ON_EVERY_ACTIONS_HOST,
      [{ workflow: 'ci.yml' }],
      [{ workflow: 'gone.yml' }, 'has no workflow'],
      [{ branch: 'topic' }, 'it will start .gitea/workflows/ci.yml'],
    ]);
  });

  it('to GitLab needs only its branch', async () => {
    await addForge(gitlab, { '.gitlab-ci.yml': 'build: { script: make }' });
    await expectWarnings({ target: 'host', workflow: '.vela.yml' }, [[{}], [{ branch: 'gone' }, 'has no branch']]);
  });

  it('to Gitea in the same second as another schedule names that one', async () => {
    const { forge, repo } = await addForge(gitea, { ...FILES, '.github/workflows/other.yml': ONE_JOB });
    forge.push(repo, {}, { ref: 'refs/heads/topic' });
    await world.addSchedule({ ...FORWARDED, name: 'friday', entry: 'TZ=Asia/Tokyo 0 21 * * FRI' });
    await world.addSchedule({ ...FORWARDED, name: 'paused', entry: '5 12 * * *', active: false });
    const clash = '"friday" also forwards ci.yml on main in the same second, next at 2027-01-08T12:00:00Z';
    await expectWarnings({ ...FORWARDED, jitter: null }, [
      [{}, clash],
      [{ workflow: 'ci.yml', branch: 'main', entry: '*/10 * * * *' }, clash],
      [{ entry: '5 12 * * *' }],
      [{ entry: '0 12 * * MON' }],
      [{ jitter: '1h' }],
      [{ branch: 'topic' }],
      [{ workflow: '.github/workflows/other.yml' }],
    ]);
  });
});

describe('a tag in place of a branch', () => {
  it('runs the tag, and a branch of the same name goes first at the cost of one request', async () => {
    await world.addRepo();
    const tagged = world.host.push('acme/app', { README: 'one' });
    world.host.tag('acme/app', 'v1', tagged);
    world.host.push('acme/app', { README: 'two' });
    expect((await world.addSchedule({ entry: '0,1 12 * * *', branch: 'v1' })).warnings).toEqual([]);
    await world.passTo('12:00:05');

    const head = world.host.push('acme/app', { [WORKFLOW]: ONE_JOB }, 'v1');
    const asked = [];
    const resolve = world.host.resolve.bind(world.host);
    world.host.resolve = (repo, ref) => {
      asked.push(ref);
      return resolve(repo, ref);
    };
    await world.passTo('12:01:05');
    expect(await world.runs()).toMatchObject([
      { ref: 'refs/tags/v1', commit: tagged, status: 'queued' },
      { ref: 'refs/heads/v1', commit: head },
    ]);
    expect(asked).toEqual(['refs/heads/v1']);
  });

  it('is forwarded to Gitea once, by its full ref', async () => {
    const workflow = '.gitea/workflows/ci.yml';
    // The mock takes a branch or a commit, so it is given the commit of a tag's ref.
    const answer = (forge, request, body) =>
      gitea.answer(forge, request, body?.ref === 'refs/tags/v1' ? { ...body, ref: tagged } : body);
    const { forge, repo } = await addForge({ ...gitea, answer }, { [workflow]: ONE_JOB });
    const { after: tagged } = forge.push(repo, {}, { ref: 'refs/tags/v1' });
    expect((await world.addSchedule({ target: 'host', workflow, branch: 'v1' })).warnings).toEqual([]);
    await world.passTo('12:00:05');
    expect(await world.fires()).toMatchObject([{ outcome: 'forwarded' }]);
    expect(forge.builds).toMatchObject([{ branch: tagged }]);
  });
});

describe('steps that will not work', () => {
  const steps = [
    { run: 'git push' },
    { uses: './tools/report' },
    { uses: 'github/codeql-action/init@v3', if: "github.event_name == 'push'" },
  ];
  const files = {
    [WORKFLOW]: file({ a: job({ steps }) }),
    'tools/report/action.yml': 'runs: {using: composite, steps: [{run: gh issue create, shell: bash}]}',
  };

  it("are named at the save, until the repo's host_token allows them", async () => {
    await addForge(gitea, files);
    const { warnings } = await world.addSchedule({ name: 'noon' });
    expect(warnings).toEqual([expect.stringMatching(/yml:\d+:\d+: job "a", step 1: .*host_token to write.* 1 more/)]);
    await world.ok('PATCH', '/api/v1/repos/acme/app', { host_token: 'write', supplied_token: 'a-supplied-token' });
    expect(await world.ok('PATCH', NOON, { entry: '0 13 * * *' })).toMatchObject({ warnings: [] });
  });

  it('get other advice in a repo that cannot have a host token', async () => {
    await world.addRepo('acme/app', files);
    expect((await world.addSchedule()).warnings).toEqual([expect.stringContaining('plain git repo has no host token')]);
  });
});
