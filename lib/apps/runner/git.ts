import { execFile } from 'node:child_process';
import { dirname } from 'node:path';
import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';
import type { BuiltinCall } from './builtins/call.ts';
import { ProcessFailed } from './process.ts';
import type { Variables } from './variables.ts';

const FETCH_ATTEMPTS = 3;
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;
const HTTP_ONLY = 'http:https';
const SETTINGS: Variables = {
  // Turns off the machine's credential helper, so that a job can fetch only what its own token allows.
  'credential.helper': '',
  'http.lowSpeedLimit': '1',
  'http.lowSpeedTime': '300',
};

export type Git = (args: string[], settings?: Variables) => Promise<void>;

export function isCommitId(text: string): boolean {
  return /^([\da-f]{40}|[\da-f]{64})$/i.test(text);
}

/** Whether git would read the text as one name, and not as an option, a pattern or a refspec. */
export function isRefName(text: string): boolean {
  return /^[^-+]/.test(text) && !/[\s\p{Cc}:*?[\\^~]|\.\.|@\{/u.test(text);
}

/** Returns a function that runs git in `cwd`, with its output in the log. */
export function gitIn(cwd: string, call: BuiltinCall, protocols = HTTP_ONLY): Git {
  return (args, settings) => call.run('git', args, { cwd, env: gitVariables(cwd, call, protocols, settings) });
}

/** Runs git and returns its standard output. What it says of a failure goes to the log. */
export function readGit(
  cwd: string,
  call: BuiltinCall,
  args: string[],
  { protocols = HTTP_ONLY, settings }: { protocols?: string; settings?: Variables } = {},
): Promise<string> {
  const env = gitVariables(cwd, call, protocols, settings);
  return new Promise((resolve, reject) => {
    execFile('git', args, { cwd, env, signal: call.signal, maxBuffer: MAX_OUTPUT_BYTES }, (cause, stdout, stderr) => {
      if (!cause) return resolve(stdout);
      for (const line of stderr.split('\n').filter(Boolean)) call.log(line);
      reject(new ProcessFailed(`git ${args[0]} ended with ${cause.signal ?? `code ${cause.code}`}.`, { cause }));
    }).stdin?.end();
  });
}

function gitVariables(cwd: string, call: BuiltinCall, protocols: string, settings?: Variables): Variables {
  const entries = Object.entries({ ...SETTINGS, ...settings });
  const env: Variables = {
    ...call.env,
    GIT_TERMINAL_PROMPT: '0',
    GIT_ALLOW_PROTOCOL: protocols,
    // With a damaged .git, git would otherwise act on whichever repo holds the runner's folder.
    GIT_CEILING_DIRECTORIES: dirname(cwd),
    GIT_CONFIG_COUNT: String(entries.length),
  };
  entries.forEach(([key, value], index) => {
    env[`GIT_CONFIG_KEY_${index}`] = key;
    env[`GIT_CONFIG_VALUE_${index}`] = value;
  });
  return env;
}

export async function retryFetch<T>({ log, signal }: BuiltinCall, fetch: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await fetch();
    } catch (error) {
      if (!(error instanceof ProcessFailed) || attempt === FETCH_ATTEMPTS) throw error;
      log('The fetch failed. Trying again.');
      await sleep(attempt * SECOND, signal);
    }
  }
}
