/** The environment variables of a step, and the `github`, `job` and `runner` contexts that they mirror. */
import { delimiter } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { contextText, type TaskContext } from './payload.ts';
import type { JobScope } from './scope.ts';
import type { Variables } from './variables.ts';

/** The runner's variables that jobs inherit: what tools need to find programs, pick a locale and use a proxy. */
const INHERITED = new Set([
  'PATH',
  'HOME',
  'USER',
  'LOGNAME',
  'SHELL',
  'TMPDIR',
  'TZ',
  'LANG',
  'LANGUAGE',
  'HTTP_PROXY',
  'HTTPS_PROXY',
  'ALL_PROXY',
  'NO_PROXY',
  'http_proxy',
  'https_proxy',
  'all_proxy',
  'no_proxy',
  'SSL_CERT_FILE',
  'SSL_CERT_DIR',
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'NODE_EXTRA_CA_CERTS',
  'REQUESTS_CA_BUNDLE',
  // The machine's owner may turn these on for every job.
  'ACTIONS_ALLOW_UNSECURE_COMMANDS',
  'ACTIONS_STEP_DEBUG',
]);
/** The runner may run in the server's process, where these variables hold the server's settings and keys. */
const WITHHELD = /^(BELFRY|AWS)_/i;

/** Each of these keys of the task's context becomes `GITHUB_<KEY>`. */
const CONTEXT_KEYS = [
  'actor',
  'actor_id',
  'api_url',
  'base_ref',
  'event_name',
  'graphql_url',
  'head_ref',
  'job',
  'ref',
  'ref_name',
  'ref_type',
  'repository',
  'repository_id',
  'repository_owner',
  'repository_owner_id',
  'retention_days',
  'run_attempt',
  'run_id',
  'run_number',
  'server_url',
  'sha',
  'triggering_actor',
  'workflow',
  'workflow_ref',
  'workflow_sha',
];
/** The task's context has these as `job_<key>`. */
const JOB_KEYS = ['workflow_file_path', 'workflow_ref', 'workflow_repository', 'workflow_sha'];
const ARCHITECTURES: Variables = { ia32: 'X86' };
const SYSTEMS: Variables = { linux: 'Linux', darwin: 'macOS' };

/** The part of the runner's own environment that jobs see. */
export function inheritedVariables(env: NodeJS.ProcessEnv, passed: readonly string[]): Variables {
  for (const name of passed) {
    if (WITHHELD.test(name)) {
      throw new InvalidInput(
        `${JSON.stringify(name)} cannot be passed: jobs never inherit BELFRY_* or AWS_* variables.`,
      );
    }
    if (name.includes('=')) throw new InvalidInput('--pass-env takes the name of a variable, without a value.');
  }
  const variables: Variables = {};
  for (const [name, value] of Object.entries(env)) {
    if (value !== undefined && (INHERITED.has(name) || name.startsWith('LC_') || passed.includes(name))) {
      variables[name] = value;
    }
  }
  // `npm start` and `npx` put Belfry's own tools first, its Node among them. Jobs expect the machine's.
  variables.PATH &&= variables.PATH.split(delimiter)
    .filter((folder) => !/node_modules[\\/]\.bin$|node-gyp-bin$/.test(folder))
    .join(delimiter);
  return variables;
}

/**
 * Returns the task's part of the `github` context. An older server sends no GraphQL URL, and without one actions would
 * send the job's token to GitHub's.
 */
export function githubOfTask({ machine, context }: JobScope): TaskContext {
  return {
    server_url: machine.url,
    graphql_url: `${machine.url}/api/graphql`,
    ...context,
    ref_protected: context.ref_protected === 'true',
  };
}

/** What the `job` context says about the file that defines the job. */
export function jobContext({ context }: JobScope): Variables {
  return Object.fromEntries(JOB_KEYS.map((key) => [key, contextText(context, `job_${key}`)]));
}

/** The `runner` context. Each key also becomes `RUNNER_<KEY>`. */
export function runnerContext({ machine, folders }: JobScope): Variables {
  return {
    name: machine.name,
    os: SYSTEMS[process.platform] ?? process.platform,
    arch: ARCHITECTURES[process.arch] ?? process.arch.toUpperCase(),
    environment: 'self-hosted',
    temp: folders.temp,
    tool_cache: folders.tools,
    workspace: folders.root,
  };
}

/** The variables that describe the run and the runner. As on GitHub, a workflow's `env` cannot override them. */
export function runVariables(scope: JobScope): Variables {
  const { folders } = scope;
  const context = githubOfTask(scope);
  const schedule = contextText(context.event, 'schedule_name');
  const scheduledFor = contextText(context.event, 'scheduled_for');
  const runUrl = contextText(context, 'belfry_run_url');
  return {
    ...Object.fromEntries(CONTEXT_KEYS.map((key) => [`GITHUB_${key.toUpperCase()}`, contextText(context, key)])),
    ...Object.fromEntries(
      Object.entries(runnerContext(scope)).map(([key, value]) => [`RUNNER_${key.toUpperCase()}`, value]),
    ),
    GITHUB_ACTIONS: 'true',
    GITHUB_REF_PROTECTED: String(context.ref_protected === true),
    GITHUB_WORKSPACE: folders.workspace,
    GITHUB_EVENT_PATH: folders.eventFile,
    ...(runUrl && { BELFRY_RUN_URL: runUrl }),
    ...(schedule && { BELFRY_SCHEDULE: schedule }),
    ...(scheduledFor && { BELFRY_SCHEDULED_FOR: scheduledFor }),
  };
}
