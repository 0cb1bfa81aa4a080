import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { SECOND, systemClock, toIso, type Clock } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { createClients } from '../../platform/aws/clients.ts';
import { NO_METRICS } from '../../platform/aws/metrics.ts';
import { BUILTINS_VARIABLE, CONSOLE_VARIABLE, createContext, type Log } from '../../platform/context.ts';
import { readSettings, SETTINGS, type Environment } from '../../platform/settings.ts';
import { exchangeToken } from '../../tenants/access/authenticate.ts';
import { findRepoByJobToken } from '../../execution/fleet/job-token.ts';
import type { RegistrationJson, ScheduleJson } from '../../server/api/shapes.ts';
import { startRunner } from '../runner/runner.ts';
import { adminApi, type AdminApi } from './admin-api.ts';
import { claimDataFolder } from './data-folder.ts';
import { reclaimDiskSpace } from './disk-space.ts';
import { startEmulators } from './emulators.ts';
import { ensureExample } from './example.ts';
import { startFront } from './front.ts';
import { createFunctions } from './functions.ts';
import { createGateway } from './gateway.ts';
import { GitHost } from './git-host.ts';
import { withGitHttp } from './git-http.ts';
import { humanLog } from './human-log.ts';
import { startTriggers } from './triggers.ts';

export interface ServeOptions {
  port: number;
  dataDir: string;
  runner: boolean;
  example?: boolean;
  env: Environment;
  print: (line: string) => void;
  clock?: Clock;
}

export interface Server {
  url: string;
  adminToken: string;
  stop(): Promise<void>;
}

const RUNNER_CAPACITY = 4;
const RUNNER_FOLDER = 'runner';
/** Found from the package's root, so that the path holds for both this file and its bundle. */
const DIST = join(createRequire(import.meta.url).resolve('belfry/package.json'), '../dist');
const CONSOLE_FOLDER = join(DIST, 'console');
const BUILTINS_FILE = join(DIST, 'builtins', 'index.cjs');

/**
 * Runs a whole installation in this process. Its parts stop in the reverse of their starting order, also if one fails
 * to start.
 */
export async function serve(options: ServeOptions): Promise<Server> {
  const { print } = options;
  const dataDir = resolve(options.dataDir);
  const env: Record<string, string | undefined> = {
    [CONSOLE_VARIABLE]: CONSOLE_FOLDER,
    [BUILTINS_VARIABLE]: BUILTINS_FILE,
    ...options.env,
  };
  if (options.example) env[SETTINGS.minInterval.variable] ??= '1m';
  const log = humanLog(readSettings(env).logLevel, systemClock, print);
  const givenToken = readAdminToken(env);

  await using parts = new AsyncDisposableStack();
  parts.use(claimDataFolder(dataDir));
  await reclaimDiskSpace(dataDir, join(dataDir, RUNNER_FOLDER));
  const emulators = await startEmulators({ dataDir, secrets: { admin: givenToken } });
  parts.defer(() => emulators.stop());

  const clients = createClients(emulators.endpoints, { inProcess: true });
  const git = new GitHost(join(dataDir, 'mirrors'));
  const context = createContext(
    { ...env, ...emulators.env },
    { clients, log, metrics: NO_METRICS, clock: options.clock, hosts: { git } },
  );
  const adminToken = await context.vault.read('admin');
  const functions = createFunctions(context);
  const handle = withGitHttp(git, (token) => findRepoByJobToken(context, token), createGateway(functions));
  const { url } = parts.adopt(await startFront(options.port, handle, log), (front) => front.stop());

  print(`Belfry is running at ${url}, with its data in ${dataDir}`);
  // A token that the operator supplied is never printed, so the link then carries one that lasts 15 minutes.
  print(`Open the console: ${url}/#token=${givenToken ? await exchangeToken(context, givenToken) : adminToken}`);
  print('Ctrl-C stops it. To use it from another terminal:\n');
  print(`  export BELFRY_URL=${url}`);
  print(`  export BELFRY_TOKEN=${givenToken ? '"$BELFRY_ADMIN_TOKEN"' : adminToken}\n`);

  parts.defer(startTriggers(context, clients, functions));
  // This runs before the triggers stop, because they wait for the workers, and a worker may be in a long fetch.
  parts.defer(() => git.close());
  const api = adminApi(url, adminToken);
  if (options.example) print(describeExample(await ensureExample(api, dataDir)));
  if (options.runner) parts.defer(await startBuiltInRunner(url, api, dataDir, env, log));

  const running = parts.move();
  return { url, adminToken, stop: () => running.disposeAsync() };
}

function readAdminToken(env: Environment): string | undefined {
  const token = env.BELFRY_ADMIN_TOKEN?.trim();
  if (token && !/^[!-~]{1,1024}$/.test(token)) {
    throw new InvalidInput('BELFRY_ADMIN_TOKEN must be at most 1,024 printable ASCII characters, without spaces');
  }
  return token || undefined;
}

async function startBuiltInRunner(
  url: string,
  api: AdminApi,
  dataDir: string,
  env: Environment,
  log: Log,
): Promise<() => Promise<void>> {
  const runner = await startRunner({
    url,
    registrationToken: async () => (await api<RegistrationJson>('POST', '/runners/registrations', {})).token,
    name: 'built-in',
    labels: ['*'],
    dir: join(dataDir, RUNNER_FOLDER),
    capacity: RUNNER_CAPACITY,
    pollInterval: SECOND,
    env: { ...process.env, ...env },
    actionsUrl: env.BELFRY_ACTIONS_URL?.trim(),
    log: (line) => log.debug(line),
  });
  runner.done.catch((error: unknown) => log.error('the built-in runner stopped', { error }));
  return () => runner.stop();
}

function describeExample({ name, active, next_run, run_count }: ScheduleJson): string {
  const due = next_run * SECOND;
  const when = `${toIso(due).slice(11)}, in ${Math.max(0, Math.ceil((due - systemClock.now()) / SECOND))} s`;
  const which = run_count > 0 ? 'next' : 'first';
  const state = active ? `Its ${which} build is due at ${when}` : 'It is paused';
  return [
    `The repo example/hello has a schedule, ${name}. ${state}. Try:\n`,
    '  npx belfry get runs --org example --repo hello',
    '  npx belfry logs --org example --repo hello\n',
  ].join('\n');
}
