import type { Frame } from '../steps/frame.ts';
import type { Variables } from '../variables.ts';

/** The variables that lead a JavaScript action to the job's cache service. As on GitHub, a `run` step gets none. */
export async function cacheVariables({ scope, state, env }: Frame, inputs: Variables): Promise<Variables> {
  // The workflow, or the machine's owner, has named a cache server of their own.
  if (env.ACTIONS_CACHE_URL ?? state.env.ACTIONS_CACHE_URL ?? scope.machine.inherited.ACTIONS_CACHE_URL) return {};
  // Docker's builder runs in a container, from which loopback cannot be reached. Without an address it skips this
  // cache, and with one it would fail the build.
  if (Object.values(inputs).some((value) => /\btype=gha\b/.test(value))) return {};
  return scope.cache.variables();
}
