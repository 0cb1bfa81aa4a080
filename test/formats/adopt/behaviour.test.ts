import { describe, expect, it } from 'vitest';
import { undoAdoption } from '../../../lib/formats/adopt/adopt.ts';
import { adoptRepo, applied, behaviours, JOBS, ON, readYaml, SCHEDULES, WORKFLOW } from './support.ts';

const TRIGGERS = `on:
  push:
  schedule:
    - cron: '0 2 * * *'
    - cron: '0  14 * * MON'
      timezone: Europe/Berlin
  workflow_dispatch:
    inputs:
      channel: { default: beta }
      publish: { type: boolean, default: true }
      count: { type: number, required: true }
      level: { type: choice, required: true, options: [low, high] }
      why: { required: true }
      sure: { type: boolean, required: true }
`;
const withStep = (step, on = TRIGGERS) => `${on}${JOBS}      - ${step.replaceAll('\n', '\n        ')}\n`;

function expectSameBehaviour(workflow) {
  const result = adoptRepo(workflow);
  expect(result.left).toEqual([]);
  const { before, after } = behaviours(result);
  expect(after).toEqual(before);
  expect(applied(result.after, undoAdoption(result.after))).toEqual(result.before);
  return result;
}

describe('an adopted workflow evaluates as before, for every event', () => {
  it.each([
    'github.event_name',
    "github.event_name == 'schedule'",
    "'SCHEDULE' != GitHub . Event_Name",
    "github['event_name'] == 'workflow_dispatch'",
    "gitea.event_name == 'schedule'",
    "!github.event_name == 'push'",
    "github.event_name == 'push' < github.event_name",
    "startsWith(github.event_name, 'sched')",
    "contains('push schedule', github.event_name)",
    `contains(fromJSON('["push", "workflow_dispatch"]'), github.event_name)`,
    "format('{0}}}-{1}', github.event_name, 'github.event_name')",
    'github.event.schedule',
    "github.event['schedule'] == '0  14 * * MON'",
    'inputs.channel',
    "inputs.CHANNEL || 'nightly'",
    'inputs.publish',
    'inputs.publish != false',
    "format('{0} {1} {2} {3}', inputs.count, inputs.level, inputs['why'], inputs.sure)",
    'toJSON(github.event.inputs.publish)',
    'github.event.ref',
    'github.event.sender.id',
  ])('%s', (expression) => {
    const { text } = expectSameBehaviour(withStep(`run: make\nenv:\n  VALUE: \${{ ${expression} }}`));
    expect(text()).toContain('belfry_schedule');
  });

  it.each([
    "if: github.event_name == 'schedule' # not github.event_name",
    "if: 'github[''event_name''] == ''schedule'' && inputs.why'",
    "if: \"'\\u00e9\\t\\\"' && \\\n  github.event_name == 'schedule'\"",
    "if: >- # github.event_name\n  github.event_name == 'push' ||\n  github\n  .event_name == 'schedule'",
    "if: github.event_name == 'push' ||\n  github.event_name == 'schedule'",
    'env: {A: \'${{ github.event_name }}\', B: "🔔 ${{inputs.channel}}${{ inputs.count }}"}',
    'env:\n  A: &event ${{ github.event_name }}\n  B: *event',
    'name: |\n  github.event_name is\n    ${{ github.event_name }}',
  ])('in the spelling %j', (lines) => void expectSameBehaviour(withStep(`run: make\n${lines}`)));

  it('in its name and its concurrency group, when it had no dispatch', () => {
    expectSameBehaviour(
      `run-name: \${{ github.event.schedule }}\n${ON}concurrency: ci-\${{ github.event_name }}\n${JOBS}`,
    );
  });

  it.each([
    "github.event_name == 'push' && 'pull_request' != github.event_name",
    "startsWith(github.event_name, 'pull')",
    `contains(fromJSON('["schedule", "workflow_dispatch"]'), github.event_name)`,
    "github.event.pull_request.draft || inputs.undeclared || 'github.event_name'",
    "github.actor != 'dependabot[bot]'",
  ])('without an edit of %s', (condition) => {
    const { text } = expectSameBehaviour(withStep(`run: make\nif: ${condition}`));
    expect(text()).not.toContain('belfry_schedule');
  });
});

it('writes a schedule for each entry, with its zone and the required inputs', () => {
  const { after, adopted } = adoptRepo(withStep('run: echo ${{ github.event.schedule }}'));
  const inputs = { count: '0', level: 'low', why: 'unused', sure: 'false' };
  const common = { workflow: WORKFLOW, target: 'host' };
  expect(adopted).toMatchObject([{ workflow: WORKFLOW, schedules: ['nightly', 'nightly-2'] }]);
  expect(readYaml(after.get(SCHEDULES)).schedules).toEqual({
    nightly: { ...common, entry: '0 2 * * *', inputs: { ...inputs, belfry_schedule: '0 2 * * *' } },
    'nightly-2': {
      ...common,
      entry: '0  14 * * MON',
      timezone: 'Europe/Berlin',
      inputs: { ...inputs, belfry_schedule: '0  14 * * MON' },
    },
  });
});

it('writes one schedule for an entry that is repeated', () => {
  expect(adoptRepo(`${ON}    - cron: '0 2 * * *'\n${JOBS}`).adopted).toMatchObject([{ schedules: ['nightly'] }]);
});

it.each([
  ['run: echo "$DUMP"\nenv:\n  DUMP: ${{ toJson(github) }}', /prints a whole context/],
  ['run: login ${{ github.actor }}', /github.actor now names/],
  ['uses: ./absent', /was not found/],
  ['uses: ossf/scorecard-action@v2', /experimental/],
])('adopts %j with a note', (step, note) => {
  expect(adoptRepo(withStep(step)).adopted).toMatchObject([{ notes: [expect.stringMatching(note)] }]);
});

describe('it leaves alone, and says why,', () => {
  const expectLeft = (files, reason, options?) => {
    const { changes, left } = adoptRepo(files, options);
    expect(left).toEqual([{ workflow: WORKFLOW, reason: expect.stringMatching(reason) }]);
    expect(changes).toEqual([]);
  };
  const withCron = (cron, more = '') => `on:\n  schedule:\n    - cron: '${cron}'\n${more}${JOBS}`;
  const calling = (uses) => `${ON}jobs:\n  call:\n    uses: ${uses}\n`;
  const CALLED = '.github/workflows/called.yml';

  it.each([
    ['run: test $GITHUB_EVENT_NAME = schedule', /GITHUB_EVENT_NAME in the value on line 20/],
    ['run: jq .schedule "$GITHUB_EVENT_PATH"', /GITHUB_EVENT_PATH/],
    ['run: cat ${{ github.event_path }}', /github.event_path/],
    ['run: gh run list --event schedule', /--event schedule/],
    ['uses: actions/github-script@v7\nwith:\n  script: return context.eventName', /context.eventName/],
    ['uses: actions/github-script@v7\nwith:\n  script: const { eventName } = context', /eventName/],
    ['uses: actions/github-script@v7\nwith:\n  script: return context.payload.inputs.why', /context.payload/],
    ['run: echo "$DUMP" | ./decide\nenv:\n  DUMP: ${{ toJSON(github) }}', /reads github in/],
    ['run: echo ${{ toJSON(inputs) }}', /reads inputs in/],
    ['run: echo ${{ inputs[matrix.name] }}', /reads inputs in/],
    ["run: echo ${{ join(github.event.inputs.*, ' ') }}", /reads github.event.inputs in/],
    ['run: echo ${{ toJSON(github.event) }}', /reads github.event in/],
    ["run: make\nif: github.actor == 'owner'", /github.actor/],
    ['uses: docker/metadata-action@v5', /schedule tag/],
    ['uses: rustsec/audit-check@v2', /opens issues/],
    ["run: &test github.event_name == 'schedule'\nif: *test", /anchor/],
  ])('the step %j', (step, reason) => expectLeft(withStep(step), reason));

  it.each([
    ['@daily', /not in the host's syntax/],
    ['H 2 * * *', /not in the host's syntax/],
    ['0 2 L * *', /not in the host's syntax/],
    ['0 2 * * 7', /not in the host's syntax/],
    ['TZ=Europe/Oslo 0 2 * * *', /not in the host's syntax/],
    ['0 2 * * FRI-SUN', /ends on Sunday/],
    ['0 2 */2 * MON', /both day fields/],
    ['* * * * *', /less than 5 minutes/],
    ['0 0 30 2 *', /never fires/],
  ])('the entry %s', (cron, reason) => expectLeft(withCron(cron), reason));

  it('what Gitea reads otherwise, but not its own syntax', () => {
    const gitea = { hostType: 'gitea' };
    expectLeft(withCron('0 2 * * *', '      timezone: Europe/Oslo\n'), /timezone key/, gitea);
    expectLeft(withStep('run: echo ${{ github.event.schedule }}', ON), /github.event.schedule/, gitea);
    for (const cron of ['@daily', '* * * * *', 'TZ=Europe/Oslo 0 2 ? * 1']) {
      expect(adoptRepo({ '.gitea/workflows/a.yml': withCron(cron) }).adopted).toHaveLength(1);
    }
  });

  it('a workflow in a folder that the host does not run', () => {
    expectLeft(
      { [WORKFLOW]: ON + JOBS, '.gitea/workflows/a.yml': `on: push\n${JOBS}` },
      /runs the workflows in .gitea/,
    );
  });

  it('a generated file, but not one that generates', () => {
    expectLeft(`# Made by make-ci. DO NOT EDIT.\n${ON}${JOBS}`, /generated/);
    expect(adoptRepo(`${ON}${JOBS}# The table is generated by make.\n`).left).toEqual([]);
  });

  it('a workflow that has no room for the input, unless it needs none', () => {
    const inputs = (count) =>
      `${ON}  workflow_dispatch:\n    inputs:\n${Array.from({ length: count }, (_, index) => `      i${index}: {}\n`).join('')}`;
    for (const count of [10, 25]) expectLeft(withStep('run: echo ${{ inputs.i0 }}', inputs(count)), /limit/);
    expect(adoptRepo(inputs(25) + JOBS).left).toEqual([]);
  });

  it('a required input with no known value', () => {
    expectLeft(
      `${ON}  workflow_dispatch:\n    inputs:\n      to: {type: environment, required: true}\n${JOBS}`,
      /input to is required/,
    );
  });

  it('an input that a caller passes too', () => {
    const inputs = '    inputs:\n      why: {type: string}\n';
    expectLeft(
      withStep('run: echo ${{ inputs.why }}', `${ON}  workflow_dispatch:\n${inputs}  workflow_call:\n${inputs}`),
      /both/,
    );
  });

  it('a caller of what tests the event, or cannot be read', () => {
    const called = (step) => ({ [WORKFLOW]: calling(`./${CALLED}`), [CALLED]: withStep(step, 'on: workflow_call\n') });
    const action = "runs:\n  using: composite\n  steps:\n    - if: github.event_name == 'schedule'\n      run: make\n";
    expectLeft(called('run: echo ${{ github.event_name }}'), /called.yml, where the value on line 7 reads/);
    expectLeft({ ...called('uses: ./tools/'), 'tools/action.yml': action }, /tools\/action.yml/);
    expectLeft(calling(`./${CALLED}`), /is missing/);
    expectLeft(calling(`acme/ci/${CALLED}@v1`), /another repo/);
    expect(adoptRepo(called('run: echo ${{ toJSON(inputs) }}')).adopted).toHaveLength(1);
  });

  it('a workflow whose follower asks for its event', () => {
    const follower = (event) => ({
      [WORKFLOW]: `name: Nightly\n${ON}${JOBS}`,
      [CALLED]: withStep(
        `run: make\nif: github.event.workflow_run.event == '${event}'`,
        'on:\n  workflow_run:\n    workflows: [Nightly]\n',
      ),
    });
    expectLeft(follower('schedule'), /called.yml follows it/);
    expect(adoptRepo(follower('pull_request')).adopted).toHaveLength(1);
  });

  it('a workflow that the schedules file starts already, or cannot take', () => {
    const withFile = (text) => ({ [WORKFLOW]: ON + JOBS, [SCHEDULES]: text });
    expectLeft(withFile(`schedules:\n  mine: {cron: '@daily', entyr: 1}\n`), /schedules.yml has an error, on line 2/);
    expectLeft(
      withFile(`schedules:\n  mine: {entry: '0 02 * * *', workflow: ${WORKFLOW}}\n`),
      /mine .* already starts it/,
    );
    const full = Array.from({ length: 200 }, (_, index) => `  s${index}: {entry: '@daily'}\n`).join('');
    expectLeft(withFile(`schedules:\n${full}`), /would not be valid/);
  });

  it('a broken file, if it may have a schedule', () => {
    expectLeft({ [WORKFLOW]: `${ON}jobs: [\n`, [CALLED]: 'jobs: [\n' }, /not valid YAML/);
    expectLeft(Buffer.from(`${ON}# caf\xe9\n${JOBS}`, 'latin1'), /not valid UTF-8 on line 4/);
    expectLeft(`on:\n  schedule: '0 2 * * *'\n${JOBS}`, /must list/);
  });

  it('what its caller refuses', () => {
    expectLeft(ON + JOBS, /^Not 0 2 \* \* \* UTC$/, {
      refuse: ({ times: [time] }) => `Not ${time.entry} ${time.timezone}`,
    });
  });
});
