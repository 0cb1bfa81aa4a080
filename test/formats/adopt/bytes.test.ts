import { describe, expect, it } from 'vitest';
import { adopt, undoAdoption } from '../../../lib/formats/adopt/adopt.ts';
import { adoptRepo, applied, JOBS, ON, readYaml, repoOf, SCHEDULES, WORKFLOW } from './support.ts';

const READS_EVENT = 'env: {EVENT: "${{ github.event_name }}"}\n';
const REWRITTEN = `env: {EVENT: "\${{ (github.event.inputs.belfry_schedule && 'schedule' || github.event_name) }}"}\n`;
const DESCRIPTION = 'description: Set by Belfry on scheduled runs. Leave it empty.';
const INLINE = `belfry_schedule: {${DESCRIPTION}, type: string}`;

function expectReversible(files) {
  const result = adoptRepo(files);
  expect(result.left).toEqual([]);
  expect(adopt(result.after)).toEqual({ changes: [], adopted: [], left: [] });
  const undone = applied(result.after, undoAdoption(result.after));
  expect(undone).toEqual(result.before);
  expect(undoAdoption(undone).changes).toEqual([]);
  return result;
}

describe('only the schedule leaves the triggers', () => {
  it.each([
    [
      '"on":   # when\n     # nightly\n     schedule:\n     -   cron: "0 2 * * *"\n\n     # and\n     push: ~\n',
      '"on":   # when\n     # nightly\n     workflow_dispatch:\n\n     # and\n     push: ~\n',
    ],
    [
      'on:\n  workflow_dispatch: # mine\n  schedule: [{cron: 0 2 * * *}]\n# jobs\n',
      'on:\n  workflow_dispatch: # mine\n# jobs\n',
    ],
    [
      'on:\n  schedule:\n    - cron: >-\n        0 2 * * *\n\n  push: &all {}\n  fork: *all\n',
      'on:\n  workflow_dispatch:\n\n  push: &all {}\n  fork: *all\n',
    ],
    ['on: { schedule: [{ cron: "0 2 * * *" }], push: {} }\n', 'on: { workflow_dispatch: {}, push: {} }\n'],
    ['on: { schedule: [{ cron: "0 2 * * *" }], workflow_dispatch: {} }\n', 'on: { workflow_dispatch: {} }\n'],
    ['on: { workflow_dispatch: {}, schedule: [{ cron: "0 2 * * *" }] }\n', 'on: { workflow_dispatch: {} }\n'],
    ['on:\n  workflow_dispatch:\r\n  schedule:\n  - cron: 0 2 * * *\n', 'on:\n  workflow_dispatch:\r\n'],
  ])('%j', (before, after) => expect(expectReversible(before + JOBS).text()).toBe(after + JOBS));

  it('at the end of a file that has no last line end', () => {
    const dispatch = `${JOBS}on:\n  workflow_dispatch:`;
    expect(expectReversible(`${dispatch}\n  schedule:\n  - cron: 0 2 * * *`).text()).toBe(dispatch);
  });
});

it.each([
  ['', `\n    inputs:\n      belfry_schedule:\n        ${DESCRIPTION}\n        type: string`],
  [' # mine', ` # mine\n    inputs:\n      belfry_schedule:\n        ${DESCRIPTION}\n        type: string`],
  [' null', ` {inputs: {${INLINE}}}`],
  [' {}', ` {inputs: {${INLINE}}}`],
  [' {inputs: {a: {}, }}', ` {inputs: {a: {}, ${INLINE}, }}`],
  [
    '\n      inputs:\n          a:\n              description: |\n                  A\n',
    `\n      inputs:\n          a:\n              description: |\n                  A\n          belfry_schedule:\n              ${DESCRIPTION}\n              type: string\n`,
  ],
])('adds the input in the style of workflow_dispatch:%j', (before, after) => {
  const { text } = expectReversible(`${ON}  workflow_dispatch:${before}\n${READS_EVENT}${JOBS}`);
  expect(text()).toBe(`on:\n  workflow_dispatch:${after}\n${REWRITTEN}${JOBS}`);
});

const crlf = (text) => text.replaceAll('\n', '\r\n');
it.each([
  ['a byte order mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['CRLF', (text) => Buffer.from(crlf(text))],
  ['CR', (text) => Buffer.from(text.replaceAll('\n', '\r'))],
  ['mixed line ends', (text) => Buffer.from(text.replace(/(linux|make|daily')\n/g, '$1\r\n'))],
  ['UTF-16LE', (text) => Buffer.from(`\uFEFF${crlf(text)}`, 'utf16le')],
  ['UTF-16BE without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('keeps %s in both files', (_, save) => {
  const files = {
    [WORKFLOW]: `# é🔔\n${ON}${READS_EVENT}${JOBS}`,
    [SCHEDULES]: "schedules:\n  mine:\n    entry: '@daily'\n",
  };
  const clean = adoptRepo(files);
  const { after } = expectReversible({ [WORKFLOW]: save(files[WORKFLOW]), [SCHEDULES]: save(files[SCHEDULES]) });
  expect(after.get(WORKFLOW)).toEqual(save(clean.text()));
  expect(readYaml(after.get(SCHEDULES))).toEqual(readYaml(clean.after.get(SCHEDULES)));
  const start = save(files[SCHEDULES]);
  expect(after.get(SCHEDULES).subarray(0, start.length)).toEqual(start);
});

it.each([
  '',
  '# Nothing yet',
  'schedules:\n',
  'schedules: {} # none\n',
  'schedules: ~\n',
  '---\nschedules:\n    nightly:   # taken\n        entry: "@daily"\n\n# The end',
  'schedules: { nightly: { entry: "@daily" } }\n',
  '{"schedules": {"nightly": {"entry": "@daily"}}}\n',
])('adds to the schedules file %j, and takes that back', (text) => {
  const { after, adopted } = expectReversible({
    [WORKFLOW]: ON + JOBS,
    '.github/workflows/Z 1.yaml': ON + JOBS,
    [SCHEDULES]: text,
  });
  const names = ['z-1', text.includes('nightly') ? 'nightly-2' : 'nightly'];
  expect(adopted.flatMap(({ schedules }) => schedules)).toEqual(names);
  expect(Object.keys(readYaml(after.get(SCHEDULES)).schedules).slice(-2)).toEqual(names);
});

it("moves an entry's comments with it", () => {
  const { text } = expectReversible(
    `on:\n  schedule:\n    # Early\n    - cron: 0 2 * * * # UTC\n    - cron: 0 9 * * * # Late\n${JOBS}`,
  );
  expect(text(SCHEDULES)).toContain('  nightly:\n    # Early\n    # UTC\n    entry:');
  expect(text(SCHEDULES)).toContain('  nightly-2:\n    # Late\n    entry:');
});

describe('an undo after other changes', () => {
  const original = `name: A\n${ON}${READS_EVENT}${JOBS}`;
  const undoAfter = (editWorkflow, editSchedules = (text) => text) => {
    const { text } = adoptRepo(original);
    const files = repoOf({ [WORKFLOW]: editWorkflow(text()), [SCHEDULES]: editSchedules(text(SCHEDULES)) });
    const undoing = undoAdoption(files);
    return { ...undoing, files: applied(files, undoing) };
  };

  it('keeps them', () => {
    const edit = (text) => `# New\n${text.replace('on:\n', 'on:\n  push:\n')}      - run: test\n`;
    const mine = "schedules:\n  mine: {entry: '@daily'}\n";
    const { files } = undoAfter(edit, (text) => text.replace('schedules:\n', mine));
    expect(files.get(WORKFLOW).toString()).toBe(edit(original));
    expect(readYaml(files.get(SCHEDULES))).toEqual({ schedules: { mine: { entry: '@daily' } } });
  });

  it('follows line ends that git has converted', () => {
    expect(undoAfter(crlf, crlf).files).toEqual(repoOf(crlf(original)));
  });

  it('clears up after a switch that wrote only the schedules file', () => {
    expect(undoAfter(() => original).files).toEqual(repoOf(original));
  });

  it.each([
    ["entry: '0 2", "entry: '0 3", /times .* have changed/],
    ['target: host', 'target: host\n    active: false', /field active/],
    ['  nightly:', '  renamed:', /no longer in/],
    [
      'schedules:\n',
      `schedules:\n  more: {entry: '@daily', target: host, workflow: ${WORKFLOW}}\n`,
      /more starts it too/,
    ],
    ['        type: string', '        type: choice', /lines that adoption wrote/],
    ['run: make', 'run: echo ${{ inputs.belfry_schedule }}', /cannot be taken back/],
  ])('refuses once %j has become %j', (from, to, reason) => {
    const edit = (text) => text.replace(new RegExp(`(?<!\\\\n)${from}`), to);
    const { changes, left } = undoAfter(edit, (text) => (from.includes('type') ? text : edit(text)));
    expect(left).toEqual([{ workflow: WORKFLOW, reason: expect.stringMatching(reason) }]);
    expect(changes).toEqual([]);
  });

  it('names a damaged record', () => {
    expect(() => undoAfter(String, (text) => text.replace('"edits"', '"edit"'))).toThrow(
      /comment on line 9 of .* is damaged/,
    );
  });
});
