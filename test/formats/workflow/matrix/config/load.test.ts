import { expect, test } from 'vitest';
import { InvalidInput } from '../../../../../lib/base/errors.ts';
import { MAX_CONFIG_BYTES } from '../../../../../lib/formats/workflow/matrix/config/load.ts';
import { generate, grid, load } from './support.ts';

const JSON_TEXT = '{"matrix": {"node": {"22": {"url": "a://b"}, "18": {}}, "os": ["x"]}}';

test.each([
  ['JSON', JSON_TEXT],
  ['comments', '// top\n{"matrix": {\n\t"node": {"22": {"url": "a://b"}, /* old */ "18": {},}, "os": ["x",],},}'],
  ['YAML', 'Matrix:\r\n  node:\r\n    22: { url: a://b }\r\n    18: {}\r\n  os: [x]\r\ninclude:\r\n'],
  ['flow YAML', '{ matrix: { node: { 22: { url: a://b }, 18: {} }, os: [x] } }'],
  ['UTF-16', Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le')],
])('reads %s and keeps the order of keys', async (_, text) => {
  expect(await generate(text)).toMatchObject({
    names: 'job_22_x job_18_x',
    rows: [{ url: 'a://b', os: 'x' }, { os: 'x' }],
  });
});

test.each([
  ['', 'm.json:1:1: The file is empty'],
  ['{"matrx": {}}', 'm.json:1:2: Unknown key "matrx"'],
  ['{"matrix": {"a": [1 2]}}', 'm.json:1:21: This is not valid JSON: comma expected'],
  ['{"matrix": {"a": [1]', 'not valid JSON'],
  ['matrix:\n\ta: 1', 'm.json:2:1: This is not valid YAML'],
  ['['.repeat(100_000), 'nested more than 50'],
  [' '.repeat(MAX_CONFIG_BYTES + 1), 'larger than 256 KiB'],
  [Buffer.from([0x61, 0xff]), 'not valid UTF-8'],
  ['matrix: { <<: { a: 1 } }', 'Merge keys'],
  [{ matrix: [] }, '"matrix" must be a mapping'],
  [{ matrix: { a: [[1]] } }, 'A choice of "a"'],
  [{ matrix: { a: 1, A: 2 } }, 'differ only in letter case'],
  [{ matrix: grid(Array(101).fill(1)) }, '100 parameters'],
  [{ exclude: ['a'] }, 'Each entry of "exclude"'],
  [{ displayNames: { a: [] } }, 'display name of "a"'],
  [{ matrix: { $IMPORT: ['a'] } }, '"$IMPORT" must be one path'],
  [{ matrix: { $IMPORT: 'gone' } }, 'm.json: "$IMPORT": The file "gone" does not exist'],
  [{ matrix: { $IMPORT: './a/../m.json' } }, 'cycle: m.json -> m.json'],
  ...['../x', 'a/../../x', '/x', '..\\x', 'C:\\x'].map((path) => [{ matrix: { $import: path } }, 'is outside']),
])('refuses bad file %#', async (file, message: string) => {
  await expect(load(file)).rejects.toThrow(message);
  await expect(load(file)).rejects.toBeInstanceOf(InvalidInput);
});

test('limits the chain of imports', async () => {
  const files = Object.fromEntries([...Array(20).keys()].map((n) => [n, { matrix: { $IMPORT: `${n + 1}` } }]));
  await expect(load(files[0], files)).rejects.toThrow('more than 10 files');
});

test('takes the last of a repeated key, and warns', async () => {
  expect(await generate('{"matrix": {"a": "x", "a": "y"}}')).toMatchObject({
    names: 'y',
    warnings: ['m.json:1:23: "a" is repeated. The last one counts.'],
  });
});
