// Checkout and artifact steps that must give the same result on both kinds of runner. Each case is one job, in a run
// of `acme/app`. It either prints lines that start with `= `, or fails with a message.

const checkout = (inputs) => ({ uses: 'actions/checkout@v4', with: inputs });
const upload = (inputs) => ({ uses: 'actions/upload-artifact@v4', with: inputs });
const download = (inputs) => ({ uses: 'actions/download-artifact@v4', with: inputs });
const create = (...paths) => ({
  run: paths.map((path) => `mkdir -p "$(dirname ${path})" && echo ${path} > ${path}`).join('\n'),
});
const print = (...commands) => ({ run: commands.map((command) => `echo "= $(${command})"`).join('\n') });
const filesIn = (folder) => `cd ${folder} && find . -type f -not -path './.git/*' | LC_ALL=C sort | xargs`;

export const STEP_CASES = [
  {
    title: 'a checkout is a shallow clone on the branch, with outputs',
    steps: [
      { ...checkout({}), id: 'code' },
      print(
        'git rev-list --count HEAD',
        'git branch --show-current',
        'test ${{ steps.code.outputs.commit }} = $GITHUB_SHA && echo ${{ steps.code.outputs.ref }}',
      ),
    ],
    prints: ['1', 'main', 'refs/heads/main'],
  },
  {
    title: 'a checkout takes ref, path, fetch-depth and sparse-checkout',
    steps: [
      checkout({ ref: 'side', path: 'side', 'fetch-depth': 0 }),
      checkout({ path: 'part', 'sparse-checkout': '/docs/\n', 'sparse-checkout-cone-mode': false }),
      print('git -C side rev-list --count HEAD', 'cat side/side.txt', filesIn('part')),
    ],
    prints: ['2', 'on the side', './docs/guide.md'],
  },
  {
    title: 'a checkout fetches submodules',
    steps: [checkout({ submodules: true }), print('cat vendor/library/library.txt')],
    prints: ['from the library'],
  },
  {
    title: 'a checkout fetches LFS files',
    needsLfs: true,
    steps: [checkout({ ref: 'assets', lfs: true }), print('cat logo.bin', 'git show HEAD:logo.bin | grep -c ^oid')],
    prints: ['a large logo', '1'],
  },
  {
    title: "another repo is read with the step's own token",
    steps: [
      checkout({ repository: 'acme/vault', token: '${{ secrets.VAULT_TOKEN }}', path: 'vault' }),
      print('cat vault/vault.txt'),
    ],
    prints: ['from the vault'],
  },
  {
    title: 'another private repo is not read without one',
    steps: [checkout({ repository: 'acme/vault' })],
    fails: 'A private repo needs a "token"',
  },
  {
    title: 'a checkout stays inside the workspace',
    steps: [checkout({ path: '../beside' })],
    fails: 'outside the workspace',
  },
  {
    title: 'an upload takes patterns and exclusions',
    steps: [
      create('out/a.xml', 'out/b.xml', 'out/skip.xml', 'out/.hidden.xml', 'out/c.txt'),
      { ...upload({ name: '${{ env.NAME }}', path: 'out/*.xml\n!out/skip.xml\n' }), env: { NAME: "it's $(built)" } },
      download({ name: "it's $(built)", path: 'back' }),
      print(filesIn('back')),
    ],
    prints: ['./a.xml ./b.xml'],
  },
  {
    title: 'artifacts are merged, and downloaded by pattern and by id',
    steps: [
      create('one/1.txt', 'two/2.txt'),
      upload({ name: 'part-one', path: 'one' }),
      upload({ name: 'part-two', path: 'two' }),
      download({ pattern: 'part-{one,none}', path: 'some' }),
      { id: 'all', uses: 'actions/upload-artifact/merge@v4', with: { name: 'whole', pattern: 'part-*' } },
      download({ 'artifact-ids': '${{ steps.all.outputs.artifact-id }}', path: 'all' }),
      print(filesIn('some'), filesIn('all')),
    ],
    prints: ['./part-one/1.txt', './whole/1.txt ./whole/2.txt'],
  },
  {
    title: "an artifact of the repo's earlier run is downloaded",
    steps: [
      download({ name: 'note', 'run-id': '${{ inputs.earlier }}', 'github-token': '${{ github.token }}', path: 'in' }),
      print('cat in/note.txt'),
    ],
    prints: ['from the earlier run'],
  },
  {
    title: 'an upload of nothing fails if it is told to',
    steps: [upload({ name: 'none', path: 'out/*.xml', 'if-no-files-found': 'error' })],
    fails: 'No files match out/*.xml',
  },
];
