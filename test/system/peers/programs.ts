// Vitest's global set-up: finds the programs that the tests run against, and says at the end which ones they were.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

const GITEA_VERSION = '1.25.5';

export function setup(project) {
  const gitea = programNamedBy('GITEA') ?? installGitea();
  const stockRunner = programNamedBy('ACT_RUNNER');
  const used = [versionLine(gitea, 'GITEA'), ...(stockRunner ? [versionLine(stockRunner, 'ACT_RUNNER')] : [])];
  project.provide('gitea', gitea);
  project.provide('stockRunner', stockRunner ?? '');
  const actionsDir = process.env.ACTIONS_DIR?.trim();
  if (actionsDir && !existsSync(actionsDir)) giveUp(`There is no folder ${actionsDir} (ACTIONS_DIR).`);
  project.provide('actionsDir', actionsDir ? resolve(actionsDir) : '');
  return () => {
    for (const line of used) console.log(`Ran against ${line}`);
    if (!actionsDir) console.warn('NOT TESTED: real actions. Set ACTIONS_DIR to a folder of their repositories.');
    if (!stockRunner) console.warn("NOT TESTED: workflows on Gitea's runner. Set ACT_RUNNER to its path to run them.");
  };
}

/** A path is made absolute, since the programs run in other folders. A bare name is left to the PATH. */
function programNamedBy(variable) {
  const name = process.env[variable]?.trim();
  if (!name) return undefined;
  return name.includes('/') ? resolve(name) : name;
}

function versionLine(program, variable) {
  const { error, status, stdout, stderr } = spawnSync(program, ['--version'], { encoding: 'utf8' });
  if (status !== 0) giveUp(`Cannot run ${program} (${variable}): ${error?.message ?? stderr}`);
  return stdout.trim().replace(/ built with .*/s, '');
}

function installGitea() {
  const prefix = resolve('node_modules', '.cache', `gitea-${GITEA_VERSION}`);
  const program = join(prefix, 'bin', 'gitea');
  if (existsSync(program)) return program;

  console.log(`Looking for micromamba, to install Gitea ${GITEA_VERSION} in ${prefix}`);
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  const args = ['create', '--yes', '--quiet', '--prefix', prefix, ...channel, `gitea=${GITEA_VERSION}`];
  const { error, status } = spawnSync('micromamba', args, { stdio: ['ignore', 'inherit', 'inherit'] });
  if (status === 0) return program;
  const cause = error ? 'micromamba is not on the PATH' : `micromamba could not install Gitea ${GITEA_VERSION}`;
  giveUp(`These tests need Gitea, but GITEA is not set and ${cause}. Set GITEA to the path of a gitea binary.`);
}

/** An error thrown from here would come after Vitest's misleading "No test files found". */
function giveUp(message) {
  console.error(message);
  process.exit(1);
}
