import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { file, job } from '../../execution/runs/support.ts';
import { useServer } from '../../support/server.ts';
import { fakeServer, runOne } from './fake-server.ts';

const server = useServer();
const write = (text) => ({ run: `echo "${text}" >> "$GITHUB_STEP_SUMMARY"` });
const summaryRequests = ({ requests }) => requests.filter(({ url }) => url.endsWith('/UpdateStepSummary'));

test("what scripts, composite actions and a Node action's hooks write is stored, masked", async () => {
  const steps = [
    { run: 'v=$(echo neddih | rev); echo "::add-mask::$v"; echo "V=$v" >> $GITHUB_ENV; echo "::notice title=$v::$v"' },
    write('$V $(echo $V | base64) ${{ secrets.KEY }} ${{ github.token }}'),
    { uses: './node' },
    { uses: './composite' },
    { run: String.raw`printf '\xff\xfeP\0S\0\r\0\n\0' > "$GITHUB_STEP_SUMMARY"` },
    { run: `head -c 1048577 /dev/zero | tr '\\0' x > "$GITHUB_STEP_SUMMARY"` },
    { run: 'rm "$GITHUB_STEP_SUMMARY"; mkfifo "$GITHUB_STEP_SUMMARY"' },
    { run: 'echo ::stop-commands::pause; cat <<END\n::error::only text\nEND\necho ::pause::' },
    { run: `${write('failed').run}; echo "::error file=a.ts,line=2::bad"; exit 3`, 'continue-on-error': true },
  ];
  const append = (text) => `require('fs').appendFileSync(process.env.GITHUB_STEP_SUMMARY, '${text}')`;
  await server.addRepo('app', {
    'ci.yml': file({ build: job({ steps }) }),
    'node/action.yml': stringify({ runs: { using: 'node20', main: 'main.js', post: 'post.js' } }),
    'node/main.js': append('main'),
    'node/post.js': append('post'),
    'composite/action.yml': stringify({
      runs: { using: 'composite', steps: ['one', 'two'].map((text) => ({ ...write(text), shell: 'sh' })) },
    }),
  });
  await server.api('PUT', '/secrets/acme/app/KEY', { value: 'open-sesame' });
  const run = await server.run('app', { workflow: 'ci.yml' });
  expect(run.status, run.logs.build).toBe('success');

  const list = (kind) => server.api('GET', `/runs/acme/app/${run.id}/${kind}`);
  expect((await list('summaries')).map(({ markdown }) => markdown)).toEqual([
    '*** *** *** ***\n',
    'main',
    'one\n',
    'two\n',
    'PS\n',
    'failed\n',
    'post',
  ]);
  expect(await list('annotations')).toMatchObject([
    { level: 'notice', title: '***', message: '***' },
    { level: 'warning', message: "A step's summary is not stored: it has 1048577 bytes, and the limit is 1 MiB." },
    { level: 'error', file: 'a.ts', line: 2, message: 'bad' },
    { level: 'error', message: 'The process ended with exit code 3.' },
  ]);
}, 60_000);

test('a job without a summary sends none', async () => {
  const { server, job } = await runOne({ steps: [{ run: 'true' }, write('')] });
  expect(job.state.result).toBe(Result.SUCCESS);
  expect(summaryRequests(server)).toEqual([]);
});

test('a summary is sent again after a fault, and a server that takes none does not fail the job', async () => {
  const server = await fakeServer();
  server.fault = (method) => (method === 'UpdateStepSummary' && !summaryRequests(server).length ? 'refuse' : undefined);
  const job = await server.run({ steps: [write('report')] });
  expect(job.state.result).toBe(Result.SUCCESS);
  expect(summaryRequests(server)).toHaveLength(2);
  expect(job.log()).toContain("::warning::A step's summary is not stored: this server takes no summaries.");
});
