import { stringify } from 'yaml';

const file = (top, id, steps) => stringify({ ...top, jobs: { [id]: { 'runs-on': 'linux', steps } } });
const upload = (name) => ({ uses: 'actions/upload-artifact@v4', with: { name, path: `${name}.txt` } });
const download = (inputs) => ({
  uses: 'actions/download-artifact@v4',
  with: {
    'run-id': '${{ github.event.workflow_run.id }}',
    'github-token': '${{ secrets.GITHUB_TOKEN }}',
    repository: '${{ github.repository }}',
    ...inputs,
  },
});

/** Without a checkout step, Belfry's runner would fetch the commit, which these jobs do not need. */
const NO_CHECKOUT = { if: 'false', uses: 'actions/checkout@v4' };

const first = [
  NO_CHECKOUT,
  { run: 'for name in a b c; do printf $name > $name.txt; done' },
  ...['a', 'b', 'c'].map(upload),
  { uses: 'actions/upload-artifact/merge@v4', with: { name: 'both', pattern: '[ab]', 'delete-merged': true } },
];
const follower = [
  NO_CHECKOUT,
  download({ name: 'both', path: 'name' }),
  download({ pattern: '*', path: 'pattern' }),
  download({ 'artifact-ids': 3, path: 'id' }),
  { run: 'echo "= $(cat name/*) $(echo pattern/*) $(cat id/c/c.txt)"' },
];

/** Two workflows for any kind of runner. The first merges artifacts, and the one that follows it downloads them. */
export const CHAIN = {
  first: file({ name: 'First', on: 'workflow_dispatch' }, 'build', first),
  follower: file({ on: { workflow_run: { workflows: ['First'] } } }, 'follow', follower),
};
export const FOLLOWER_PRINTS = '= ab pattern/both pattern/c c';
