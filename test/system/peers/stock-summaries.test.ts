import { describe, expect, inject, test } from 'vitest';
import { stringify } from 'yaml';
import { useInstallation } from './installation.ts';
import { startStockRunner } from './stock-runner.ts';

const write = (text) => ({ shell: 'sh', run: `echo "${text}" >> "$GITHUB_STEP_SUMMARY"` });
const append = (text) => `require('fs').appendFileSync(process.env.GITHUB_STEP_SUMMARY, '${text}\\n')`;
const workflow = (steps) => stringify({ on: 'workflow_dispatch', jobs: { build: { 'runs-on': 'linux', steps } } });

const FILES = {
  'report.yml': workflow([
    write('# Report ${{ secrets.KEY }} ${{ github.token }}'),
    { uses: 'actions/checkout@v4' },
    { uses: './composite' },
    { uses: './node' },
    { run: `v=$(echo neddih | rev); echo "::add-mask::$v"; echo "::notice::$v"; ${write('$v').run}` },
    { run: 'echo "::error file=src/a.ts,line=3,col=5,title=Lint::one%0Atwo ${{ secrets.KEY }}"' },
    { run: `${write('failed').run}; exit 3` },
  ]),
  'quiet.yml': workflow([{ run: 'true' }]),
  'composite/action.yml': stringify({ runs: { using: 'composite', steps: [write('one'), write('two')] } }),
  'node/action.yml': stringify({ runs: { using: 'node20', main: 'main.js', post: 'post.js' } }),
  'node/main.js': append('main'),
  'node/post.js': append('post'),
};

describe.skipIf(!inject('stockRunner'))("on Gitea's runner", () => {
  const installation = useInstallation(['--no-runner']);

  test('summaries and annotations are stored', async () => {
    const { belfry } = installation;
    await (await installation.createRepo('acme/app')).push(FILES);
    await installation.addRepo('acme/app');
    await belfry.cli('add', 'secret', '--repo', 'acme/app', '--name', 'KEY', '--value', 'open-sesame');
    await startStockRunner(installation, 'stock', { label: 'linux' });
    const view = async (file) => {
      const { id } = await belfry.api('POST', '/runs/acme/app', { workflow: file });
      const { jobs } = await belfry.finished('acme/app', id);
      return { ...(await belfry.cli('view', 'run', '--repo', 'acme/app', '--run', String(id))), log: jobs.build.log };
    };
    const [report, quiet] = await Promise.all([view('report.yml'), view('quiet.yml')]);

    expect(quiet).toMatchObject({ status: 'success', summaries: [], annotations: [] });
    // The runner tells its server nothing of `::add-mask`, and does not apply it to a summary.
    const summaries = ['# Report *** ***\n', 'one\ntwo\n', 'main\npost\n', 'hidden\n', 'failed\n'];
    expect(
      report.summaries.map(({ markdown }) => markdown),
      report.log,
    ).toEqual(summaries);
    expect(report.annotations, report.log).toMatchObject([
      { level: 'notice', message: '***' },
      { level: 'error', file: 'src/a.ts', line: 3, column: 5, title: '', message: 'Lint: one\ntwo ***' },
      { level: 'error', message: expect.stringContaining('3') },
    ]);
  });
});
