import type { Clock } from '../../../base/clock.ts';
import type { SignedIn } from '../../../platform/host.ts';
import { rolesFromPermissions, Visit } from '../sign-in.ts';
import { apiAddress, headersFor } from './routes.ts';

/** GitHub answers 403 at `/user` to the token of an installation, which that of a job is too. */
export async function signInWithGitHub(url: string, token: string, clock: Clock): Promise<SignedIn> {
  const scopes = 'that is fine-grained, or has the scope repo';
  const visit = new Visit({ api: apiAddress(url), scopes, headers: headersFor }, token, clock);
  const login = await visit.login<{ login: string; type: string }>((user) =>
    user.type === 'User' ? user.login : undefined,
  );
  return { login, roles: rolesFromPermissions(await visit.repos('/user/repos?per_page=100')) };
}
