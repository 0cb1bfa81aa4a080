import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { inject } from 'vitest';
import { stringify } from 'yaml';
import { bareEnvironment, execute, startDaemon } from './processes.ts';

/** The runner also logs each script's text, so the workflows mark what they print with a leading `= `. */
export const printed = (log) => Array.from(log.matchAll(/^= (.*)$/gm), ([, text]) => text);

/** Registers Gitea's runner with Belfry by the steps of docs/guides/runners.md, and starts it. */
export async function startStockRunner(installation, name, options) {
  const { token } = await installation.belfry.cli('add', 'runner');
  return startRunner(installation, name, { ...options, instance: installation.belfry.url, token });
}

/** Registers Gitea's runner with Gitea itself, and starts it. */
export async function startGiteasRunner(installation, name, options) {
  const { token } = await installation.gitea.api('POST', '/admin/actions/runners/registration-token');
  return startRunner(installation, name, { ...options, instance: installation.gitea.url, token });
}

/** Its jobs run on this machine. */
async function startRunner({ dir, gitea, cleanUp }, name, { instance, token, label, flags = [] }) {
  const home = join(dir, name);
  mkdirSync(home);
  const noDocker = `unix://${join(home, 'no-docker.sock')}`;
  const config = {
    // Actions come from the test's Gitea, in place of github.com.
    runner: {
      capacity: 4,
      fetch_interval: '500ms',
      fetch_interval_max: '500ms',
      fetch_timeout: '60s',
      state_report_interval: '1s',
      github_mirror: gitea.url,
    },
    // The cache server listens on every interface, whatever its `host` is.
    cache: { enabled: false },
    metrics: { enabled: false },
    container: { docker_host: noDocker, workdir_parent: join(home, 'workspace') },
    host: { workdir_parent: join(home, 'jobs') },
  };
  writeFileSync(join(home, 'config.yml'), stringify(config));
  const options = { cwd: home, env: bareEnvironment(home, { DOCKER_HOST: noDocker }) };
  const { STOCK_NODE } = process.env;
  if (STOCK_NODE) options.env.PATH = dirname(STOCK_NODE) + delimiter + options.env.PATH;

  const identity = ['--instance', instance, '--token', token, '--name', name, '--labels', `${label}:host`];
  const register = ['register', '--config', 'config.yml', '--no-interactive', ...identity, ...flags];
  await execute(inject('stockRunner'), register, options);
  const daemon = startDaemon(inject('stockRunner'), ['daemon', '--config', 'config.yml'], options);
  cleanUp.push(daemon.stop);
  await daemon.ready(() => daemon.output.includes('declare successfully'));
  return daemon;
}
