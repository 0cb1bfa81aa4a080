import { dirname } from 'node:path';
import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';
import type { BuiltinCall } from './builtins/call.ts';
import { ProcessFailed } from './process.ts';
import type { Variables } from './variables.ts';

const FETCH_ATTEMPTS = 3;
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

/**
 * Returns a function that runs git in `cwd`. Settings may hold a token, so they are passed in the environment: every
 * user of the machine can see arguments, and the job's steps could read a file.
 */
export function gitIn(cwd: string, call: BuiltinCall, protocols = 'http:https'): Git {
  return (args, settings) => {
    const entries = Object.entries({ ...SETTINGS, ...settings });
    const env: Variables = {
      ...call.env,
      GIT_TERMINAL_PROMPT: '0',
      GIT_ALLOW_PROTOCOL: protocols,
      // With a damaged .git, git would otherwise act on whichever repo holds the runner's folder.
      GIT_CEILING_DIRECTORIES: dirname(call.workspace),
      GIT_CONFIG_COUNT: String(entries.length),
    };
    entries.forEach(([key, value], index) => {
      env[`GIT_CONFIG_KEY_${index}`] = key;
      env[`GIT_CONFIG_VALUE_${index}`] = value;
    });
    return call.run('git', args, { cwd, env });
  };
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
