import type { Clock } from '../../../base/clock.ts';
import type { SignedIn } from '../../../platform/host.ts';
import { rolesFromPermissions, SignInClient } from '../sign-in.ts';
import { apiAddress, headersFor } from './routes.ts';

/** An installation's token, such as that of a job, cannot sign in: GitHub refuses it at `/user` with a 403. */
export async function signInWithGitHub(url: string, token: string, clock: Clock): Promise<SignedIn> {
  const scopes = 'that is fine-grained, or has the scope repo';
  const client = new SignInClient({ api: apiAddress(url), scopes, headers: headersFor }, token, clock);
  const login = await client.login<{ login: string; type: string }>((user) =>
    user.type === 'User' ? user.login : undefined,
  );
  return { login, roles: rolesFromPermissions(await client.repos('/user/repos?per_page=100')) };
}
