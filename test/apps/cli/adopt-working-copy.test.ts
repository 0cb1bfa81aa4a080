import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { JOBS, ON, SCHEDULES, WORKFLOW } from '../../formats/adopt/support.ts';
import { belfry } from './support.ts';

let root;
const read = (path) => readFileSync(join(root, path), 'utf8');
const run = (line) => belfry(line, { cwd: root });
function write(path, text) {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), text);
}

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'belfry-adopt-'));
  write('.git/HEAD', '');
  write(WORKFLOW, ON + JOBS);
});
afterEach(() => rmSync(root, { recursive: true }));

it('adopts, says what it did not check, repeats safely, and undoes', async () => {
  const { code, stdout, stderr } = await run('adopt --json');
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toEqual({ adopted: [{ workflow: WORKFLOW, schedules: ['nightly'] }], left: [] });
  expect(stderr).toMatch(/not check/i);
  expect(read(WORKFLOW)).toBe(`on:\n  workflow_dispatch:\n${JOBS}`);
  expect(read(SCHEDULES)).toContain('target: host');

  expect((await run('adopt')).stdout).toMatch(/^Nothing to adopt/);
  expect((await run('adopt --undo')).stdout).toContain(`Handed back ${WORKFLOW}\n  nightly: 0 2 * * * (UTC)`);
  expect(read(WORKFLOW)).toBe(ON + JOBS);
  expect(existsSync(join(root, '.belfry'))).toBe(false);
});

it('prints a diff for a dry run from a folder inside, and writes nothing', async () => {
  const { stdout } = await run('adopt .github/workflows --dry-run');
  expect(stdout).toContain(`--- /dev/null\n+++ b/${SCHEDULES}\n`);
  expect(stdout).toContain("-  schedule:\n-    - cron: '0 2 * * *'\n+  workflow_dispatch:\n");
  expect(stdout).toContain('Would adopt 1 workflow, and left 0 alone.');
  expect(read(WORKFLOW)).toBe(ON + JOBS);
  expect(existsSync(join(root, '.belfry'))).toBe(false);
});

it('reads the local actions that a workflow uses', async () => {
  write(WORKFLOW, `${ON}${JOBS}      - uses: ./tools/setup\n`);
  write('tools/setup/action.yaml', 'runs:\n  using: composite\n  steps:\n    - run: echo $GITHUB_EVENT_NAME\n');
  expect((await run('adopt')).stdout).toContain(`Left ${WORKFLOW}\n  It uses tools/setup/action.yaml`);
});

it('writes nothing through a symbolic link', async () => {
  mkdirSync(join(root, 'elsewhere'));
  symlinkSync('elsewhere', join(root, '.belfry'));
  expect(await run('adopt')).toMatchObject({ code: 1, stderr: expect.stringContaining('.belfry is a symbolic link') });
  expect(read(WORKFLOW)).toBe(ON + JOBS);
  expect(readdirSync(join(root, 'elsewhere'))).toEqual([]);
});

it('refuses a folder that is not there', async () => {
  expect(await run('adopt nowhere')).toMatchObject({ code: 1, stderr: expect.stringContaining('is not a folder') });
});
