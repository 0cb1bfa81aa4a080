import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { belfry } from './support.ts';

function matrix(text) {
  const cwd = mkdtempSync(join(tmpdir(), 'belfry-matrix-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'matrix'), text);
  return belfry('matrix matrix', { cwd });
}

test.each([
  ['matrix: { py: [3.10, 010] }', ['"3.10" is read as the number 3.1', '"010" is read as the number 10']],
  ['{ "matrix": { "py": [3.10, 3.9] } }', ['"3.10" is read as the number 3.1']],
])('%s draws warnings for numbers that lose their spelling', async (text, warnings) => {
  const { code, stderr } = await matrix(text);
  expect(code).toBe(0);
  expect(stderr.match(/"[\d.]+" is read as the number \d+(\.\d+)?/g)).toEqual(warnings);
});

test('conflict markers in a JSON file are named', async () => {
  const { code, stderr } = await matrix('{\n<<<<<<< HEAD\n"matrix": {}\n=======\n"include": []\n>>>>>>> topic\n}');
  expect(code).toBe(1);
  expect(stderr).toMatch(/matrix:2:1: .*conflict/);
});
