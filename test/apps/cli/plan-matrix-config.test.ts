import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { belfry } from './support.ts';

const root = mkdtempSync(join(tmpdir(), 'belfry-configs-'));
const cwd = join(root, '.github/workflows');
mkdirSync(cwd, { recursive: true });
writeFileSync(join(root, 'm.yml'), 'matrix: { Os: [linux, mac], Node: [20, 22, 24] }');
writeFileSync(join(root, 'env.yml'), 'matrix: { Os: ["env:OS"] }');
writeFileSync(join(root, 'twins.yml'), 'matrix: { Os: ["1.10", "11.0"] }');
writeFileSync(join(root, 'broken.yml'), 'matrix: [');
afterAll(() => rmSync(root, { recursive: true }));

/** The first key of the strategy is on line 7. */
async function run(command, keys, io = {}) {
  const head = 'on: push\njobs:\n  a:\n    runs-on: linux\n    steps: [run: "echo ${{ matrix.os }}"]\n    strategy:\n';
  writeFileSync(join(cwd, 'ci.yml'), head + keys.map((key) => `      ${key}\n`).join(''));
  const result = await belfry(`${command} ci.yml --json`, { cwd, ...io });
  return { ...result, json: result.stdout && JSON.parse(result.stdout) };
}
const problem = (line, text) => ({ line, message: expect.stringContaining(text) });
const BY_EVENT = "selection: ${{ github.event_name == 'push' && 'sparse' || 'all' }}";

it.each([[['matrix-config: m.yml', BY_EVENT]], [['matrix-config: env.yml']], [['matrix-config: ${{ vars.FILE }}']]])(
  'check passes %j',
  async (keys) => expect((await run('check', keys)).json).toMatchObject([{ errors: [], warnings: [] }]),
);

it.each([
  [['matrix-config: none.yml'], 7, 'none.yml'],
  [['matrix-config: broken.yml', BY_EVENT], 7, 'broken.yml'],
  [['matrix-config: ../m.yml'], 7, 'outside the repository'],
  [['matrix-config: m.yml', 'filter: Os=bsd'], 7, 'no jobs'],
  [['matrix-config: m.yml', 'matrix: { os: [a] }'], 7, 'cannot go with'],
  [['matrix: { os: [a] }', 'selection: sparse'], 8, 'needs "matrix-config"'],
  [['matrix-config: m.yml', 'selection: some'], 8, 'all, sparse, pairwise'],
  [['matrix-config: m.yml', 'filter: ["${{ vars.F }}", "Os=("]'], 8, '"filter"'],
  [['matrix-config: m.yml', 'replace: nonsense'], 8, '"replace"'],
  [['matrix-config: m.yml', 'name-filter: "("'], 8, '"name-filter"'],
])('check refuses %j', async (keys, line, text) => {
  expect(await run('check', keys)).toMatchObject({ code: 1, json: [{ errors: [problem(line, text)] }] });
});

it('check and plan warn of a name collision', async () => {
  expect(await run('check', ['matrix-config: twins.yml'])).toMatchObject({
    code: 0,
    json: [{ warnings: [problem(7, '110')] }],
  });
  expect((await run('plan', ['matrix-config: twins.yml'])).stderr).toMatch(/warning: jobs\.a\.strategy.*110/);
});

it('plan follows the event', async () => {
  const keys = ['matrix-config: m.yml', BY_EVENT];
  expect((await run('plan', keys)).json.jobs.map(({ name }) => name)).toEqual(['linux_20', 'mac_22', 'linux_24']);
  expect((await run('plan --event schedule', keys)).json.jobs).toHaveLength(6);
});

it('plan resolves env: from --var alone', async () => {
  const [keys, env] = [['matrix-config: env.yml'], { OS: 'shell' }];
  expect((await run('plan --var OS=bsd', keys, { env })).json.jobs).toMatchObject([{ matrix: { Os: 'bsd' } }]);
  expect(await run('plan', keys, { env })).toMatchObject({ code: 1, stderr: expect.stringContaining('OS') });
});
