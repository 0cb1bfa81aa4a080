/** What a built-in can tell about the host of the job's repo. */
import type { BuiltinCall } from './call.ts';
import { normalizeServer, serverOf, toHttpUrl } from './checkout-urls.ts';

export function hasHostToken({ github, jobToken }: BuiltinCall): boolean {
  return github('token') !== '' && github('token') !== jobToken;
}

/** The address of the host of the job's repo. */
export function hostAddress(call: BuiltinCall): string | undefined {
  if (hasHostToken(call)) return normalizeServer(call.github('server_url'));
  const cloneUrl = toHttpUrl(call.github('repositoryUrl'));
  return cloneUrl && serverOf(cloneUrl, call.github('repository'));
}
