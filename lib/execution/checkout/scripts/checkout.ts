/** Replaces actions/checkout. This function runs on a stock runner: see the rules in ../stock-scripts.ts. */
import type { CheckoutGrant } from '../../../formats/protocol/checkout.ts';
import type { Toolkit } from './toolkit.ts';

export async function checkout(toolkit: Toolkit): Promise<void> {
  const { fs, path, routes, input, setOutput, warn, run, callServer, archive, downloadArchive } = toolkit;
  const { env } = process;
  const commit = env.GITHUB_SHA as string;
  if (!['', env.GITHUB_REPOSITORY?.toLowerCase()].includes(input('repository').toLowerCase())) {
    throw new Error(`The job can read only its own repo. Give this step a token for ${input('repository')}.`);
  }
  if (!['', commit, env.GITHUB_REF, env.GITHUB_REF_NAME].includes(input('ref'))) {
    throw new Error('On this runner, Belfry checks out only the commit of the run. Remove the input "ref".');
  }
  if (!['', env.BELFRY_JOB_TOKEN].includes(input('token'))) warn('The input "token" is not used.');
  const cwd = path.resolve(input('path'));
  if (path.relative('.', cwd).split(path.sep)[0] === '..') throw new Error('The path is outside the workspace.');
  const depth = input('fetch-depth') || '1';
  if (input('clean').toLowerCase() === 'false') warn('The folder is emptied, although "clean" is false.');

  const grant = await callServer<CheckoutGrant>(routes.checkout);
  fs.mkdirSync(cwd, { recursive: true });
  for (const name of fs.readdirSync(cwd)) fs.rmSync(path.join(cwd, name), { recursive: true, force: true });

  if (grant.kind === 'archive') {
    console.log(`Unpacking the archive of ${commit}. There is no .git folder.`);
    if (depth !== '1') warn('An archive has no history, so "fetch-depth" has no effect.');
    await downloadArchive(grant.url);
    run('tar', ['-xzf', archive, '--strip-components=1', '--no-same-owner'], { cwd });
  } else {
    const basic = btoa(`${grant.user || 'x-access-token'}:${grant.token}`);
    for (const secret of [grant.token, basic]) console.log(`::add-mask::${secret}`);
    // The credential is passed in the environment, so that it is neither in .git/config nor on a command line.
    const gitEnv = {
      ...env,
      GIT_CONFIG_KEY_0: 'http.extraHeader',
      GIT_CONFIG_VALUE_0: `Authorization: Basic ${basic}`,
      GIT_CONFIG_COUNT: '1',
      GIT_TERMINAL_PROMPT: '0',
    };
    const git = (...args: string[]): void => run('git', args, { cwd, env: gitEnv });
    git('init', '--quiet');
    git('remote', 'add', '--', 'origin', grant.url);
    const allRefs = ['+refs/heads/*:refs/remotes/origin/*', '+refs/tags/*:refs/tags/*'];
    const source = depth === '0' ? ['origin', ...allRefs] : [`--depth=${depth}`, 'origin'];
    git('fetch', '--quiet', ...source, commit);
    git('checkout', '--quiet', '--detach', commit);
  }
  setOutput('commit', commit);
  setOutput('ref', env.GITHUB_REF);
}
