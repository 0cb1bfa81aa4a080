/** The files of the recorded installation's repos. */
import { stringify } from 'yaml';

export const workflowPath = (name) => `.belfry/workflows/${name}.yml`;
export const FORWARDED = '.gitea/workflows/publish.yml';

const job = (fields) => ({ 'runs-on': 'linux', steps: [{ run: 'make' }], ...fields });
const workflows = (byName) =>
  Object.fromEntries(
    Object.entries(byName).map(([name, workflow]) => [
      workflowPath(name),
      stringify({ name, on: 'workflow_dispatch', jobs: { [name]: job() }, ...workflow }),
    ]),
  );
const withInput = { workflow_dispatch: { inputs: { channel: { default: 'stable' } } } };

export const APP = {
  ...workflows({
    build: {
      on: withInput,
      env: { KEY: '${{ secrets.DEPLOY_KEY }}', SHARED: '${{ secrets.SHARED_KEY }}', REGION: '${{ vars.REGION }}' },
    },
    nightly: {
      on: {
        schedule: [
          { cron: '0 12 * * *' },
          { cron: '30 2 * * mon-fri', timezone: 'Europe/Berlin' },
          { cron: 'H H(0-5) * * 5L', timezone: 'EST' },
        ],
      },
    },
    pipeline: {
      jobs: {
        prepare: job({ outputs: { shards: '${{ steps.list.outputs.shards }}' }, steps: [{ id: 'list', run: 'make' }] }),
        test: job({
          needs: 'prepare',
          strategy: { 'max-parallel': 2, matrix: { shard: '${{ fromJSON(needs.prepare.outputs.shards) }}' } },
        }),
        package: { needs: 'prepare', uses: `./${workflowPath('called')}`, with: { kind: 'tar' }, secrets: 'inherit' },
        report: job({ needs: ['prepare', 'test', 'package'] }),
      },
    },
    called: {
      on: { workflow_call: { inputs: { kind: { type: 'string' } } } },
      jobs: { pack: job(), sign: job({ needs: 'pack', name: 'sign ${{ inputs.kind }}' }) },
    },
    deploy: { concurrency: 'production' },
    lint: {},
    announce: { on: { workflow_run: { workflows: ['lint'], types: ['completed'] } } },
  }),
  '.vela.yml': stringify({ version: '1', steps: [{ name: 'test', image: 'alpine:3', commands: ['make'] }] }),
};

export const SITE = {
  ...workflows({ ci: { on: { push: { paths: ['src/**'] } } } }),
  [FORWARDED]: stringify({ on: withInput, jobs: { publish: job() } }),
};

export const SITE_LATER = workflows({ weekly: { on: { schedule: [{ cron: '0 5 * * 0' }] } } });

export const TOOL = workflows({ build: {} });

export const TOOL_LATER = workflows({ monthly: { on: { schedule: [{ cron: '@monthly' }] } } });
