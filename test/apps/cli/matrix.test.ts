import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { belfry } from './support.ts';

const outer = mkdtempSync(join(tmpdir(), 'belfry-matrix-'));
const cwd = join(outer, 'repo');
mkdirSync(cwd);
afterAll(() => rmSync(outer, { recursive: true }));
writeFileSync(join(cwd, 'm.yml'), 'matrix: { os: [linux, env:OS], 7: [1, 2] }');
writeFileSync(join(cwd, 'linked.yml'), 'matrix: { $IMPORT: link.yml }');
writeFileSync(join(outer, 'outer.yml'), 'matrix: { $IMPORT: m.yml }');
symlinkSync(join(outer, 'outer.yml'), join(cwd, 'link.yml'));
const run = (line) => belfry(`matrix ${line}`, { cwd, env: { OS: 'mac' } });

test.each([
  ['m.yml --selection sparse', 'NAME     VARIABLES\nlinux_1  os=linux 7=1\nmac_2    os=mac 7=2\n2 jobs\n'],
  ['m.yml --filter os=linux --filter 7=2 --json', '{\n  "linux_2": {"os":"linux","7":2}\n}\n'],
  ['../outer.yml --name-filter mac --include', '{"include":[{"os":"mac","7":1},{"os":"mac","7":2}]}\n'],
])('matrix %s', async (line, stdout) => {
  expect(await run(line)).toEqual({ code: 0, stdout, stderr: '' });
});

test('warns on standard error, and spells out control characters', async () => {
  const { stdout, stderr } = await run('m.yml --replace os=.*/\u009bx --json');
  expect(JSON.parse(stdout).x_1.os).toBe('\u009bx');
  expect(stdout).not.toContain('\u009b');
  expect(stderr).toContain('warning: m.yml: 2 jobs are named "x_1"');
});

test.each([
  ['gone.yml', 'gone.yml: There is no such file'],
  ['.', 'It is a directory'],
  ['linked.yml', 'linked.yml: "$IMPORT": The file "link.yml" cannot be read. It is a link that leads outside'],
  ['m.yml --selection few', '"few" is unknown'],
  ['m.yml --json --include', 'cannot be used with'],
])('refuses matrix %s', async (line, message) => {
  expect(await run(line)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});
