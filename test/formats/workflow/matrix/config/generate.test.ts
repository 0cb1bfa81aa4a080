import { expect, test } from 'vitest';
import { checkMatrixOptions, generateMatrix } from '../../../../../lib/formats/workflow/matrix/config/generate.ts';
import { generate, grid, load } from './support.ts';

const matrix = { node: [18, 20, 22], os: ['linux', 'mac'] };
const sparse = { selection: 'sparse' };
const files = { base: { matrix: { b: ['p', 'q'] }, include: [{ b: 'r' }], displayNames: { p: 'P1', x: 'X1' } } };

test.each([
  [{ matrix }, sparse, 'job_18_linux job_20_mac job_22_linux'],
  [{ matrix }, { ...sparse, nonSparse: ['OS', 'other'] }, 'linux_18 linux_20 linux_22 mac_18 mac_20 mac_22'],
  [{ matrix, exclude: [{ node: 20, os: 'mac' }] }, sparse, 'job_18_linux job_22_linux'],
  [{ matrix, exclude: [{ NODE: ['18', 20] }, {}, { s: { empty: {} } }, { no: 1 }] }, {}, 'job_22_linux job_22_mac'],
  [{ matrix: { a: [true, false], b: null }, exclude: [{ a: 'false' }] }, {}, 'True'],
  [{ matrix: { a: 'x' }, exclude: [{ a: 'x' }], include: [{ b: ['p', 'q'], a: 'x' }] }, sparse, 'p_x q_x'],
  [{ matrix: { g: { a: 'x', b: 'y' } } }, {}, 'x y'],
  [{ matrix: { a: [], b: 1 }, include: [{ b: 'z' }] }, sparse, 'z'],
  [{ matrix: { a: ['-v', 'é.x'], b: 'B' }, displayNames: { '-V': '', b: 'b-2' } }, {}, 'b2 x_b2'],
  [{ matrix: { a: '1'.repeat(200) } }, {}, `job_${'1'.repeat(96)}`],
  [{ matrix }, { filters: ['', 'Node=2$', 'arch=^$|x'], nameFilter: 'MAC' }, 'job_22_mac'],
  [{ matrix: { $IMPORT: 'base', a: 'x' }, displayNames: { x: 'X2' } }, { ...sparse, files }, 'X2_P1 X2_q X2_r'],
  [{ matrix: { $IMPORT: 'base' }, exclude: [{ b: 'r' }], include: [{ c: 'x' }] }, { files }, 'P1 q X1'],
  [{ matrix: { a: 'env:A', s: { set: { b: 'env:A' } } } }, { env: { A: 'v' }, filters: ['a=env:'] }, 'v_set'],
  [{ matrix: { a: ['x', 'env:UNSET'] } }, { filters: ['a=x'] }, 'x'],
  [{ matrix: { a: 'env:A' } }, { skipEnv: true }, 'envA'],
])('names the jobs of case %#', async (file, options, names) => {
  expect((await generate(file, options)).names).toBe(names);
});

test.each([
  [['a=(.*)/$1-x'], 'v1', 'v1-x'],
  [['a=v/no', 'A=V1/first', 'a=.*/second'], 'v1', 'first'],
  [['a=(?<n>v)(\\d)/$1${n}$2$0$$$9'], 'v1', '1vvv1$$9'],
  [['a=x|z/-'], 'xyz', '-y-'],
  [['a=p\\/q/r\\=s'], 'p/q', 'r=s'],
  [['a=/filled'], null, 'filled'],
  [['a=1/2'], 1, '2'],
  [['a=.*/env:env:B'], 'v', 'found'],
])('replaces with %j', async (replace, value, result) => {
  const file = { matrix: { s: { set: { ab: 'kept', a: value } }, n: [1, 2] } };
  const { rows, names } = await generate(file, { replace, env: { 'env:B': 'found' } });
  expect(rows).toEqual([1, 2].map((n) => ({ ab: 'kept', a: result, n })));
  expect(names).toBe('set_1 set_2');
});

test('leaves the configuration as it was', async () => {
  const config = await load({ matrix });
  generateMatrix(config, { selection: 'all', env: {}, replace: ['os=(.*)/$1x'] });
  expect(config).toEqual(await load({ matrix }));
});

test('keeps the first of two jobs with one name, and warns', async () => {
  expect(await generate({ matrix: { v: ['a1.11', 'A11.1'] } })).toMatchObject({
    rows: [{ v: 'a1.11' }],
    warnings: ['m.json: 2 jobs are named "a111". Only the first is kept.'],
  });
});

test.each([
  [{ matrix: { a: 1, s: { set: { A: 2 } } } }, {}, 'm.json: "matrix": The variable "A" is set twice'],
  [{ matrix: { $IMPORT: 'base', b: 1 } }, { files }, '"$IMPORT" of base: The variable "b" is set twice'],
  [{ matrix: { a: 'env:A', b: 'env:toString' } }, { env: { A: '' } }, '"A" (for "a"), "toString" (for "b")'],
  [{ matrix: grid(Array(20).fill(10)) }, {}, '"matrix": This makes more than 100000 combinations'],
  [{ include: [grid(Array(20).fill(10))] }, sparse, '"include": This makes more than 100000'],
  [{ matrix }, { maxJobs: 5 }, 'more than 5 jobs'],
  [{ matrix: { ...grid([100]), a: 'x'.repeat(100_000) } }, {}, 'more than 8388608 characters'],
  [{ matrix: { a: 'x'.repeat(100_000) } }, { filters: ['a=x{900}y'] }, 'too much work'],
])('refuses case %#', async (file, options, message) => {
  await expect(generate(file, options)).rejects.toThrow(message);
});

test.each([
  [{ selection: 'some' }, '"some" is unknown'],
  ...['a', '=b', 'a='].map((filter) => [{ filters: [filter] }, 'form key=pattern']),
  ...['a=b', 'a=b/c/d'].map((rule) => [{ replace: [rule] }, 'form key=value/replacement']),
  [{ filters: ['a=('] }, 'The filter "a=(": This is not a valid RE2 pattern'],
  [{ filters: ['a=^(?!x)'] }, 'Lookahead'],
  [{ filters: ['a=[a-z-[x]]'] }, 'Subtractions'],
  [{ nameFilter: '(a)\\1' }, 'Backreferences'],
  [{ nameFilter: 'a{999}'.repeat(9) }, 'too large'],
])('checks the options %j', (options: object, message: string) => {
  expect(() => checkMatrixOptions({ selection: ' Sparse', ...options })).toThrow(message);
});

test('survives a pattern that would backtrack without end', async () => {
  expect((await generate({ matrix: { a: `${'a'.repeat(500)}!` } }, { filters: ['a=^(a+)+$'] })).jobs).toEqual([]);
});

test('warns of an exclude that names a value nothing has', async () => {
  const { warnings } = await generate({ matrix, exclude: [{ os: 'Linux' }, { os: 'mac ' }] });
  expect(warnings).toEqual(['m.json: "exclude": No combination has "os" set to "mac ".']);
});
