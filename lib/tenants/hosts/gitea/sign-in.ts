import type { Clock } from '../../../base/clock.ts';
import type { SignedIn } from '../../../platform/host.ts';
import { rolesFromPermissions, SignInClient } from '../sign-in.ts';

const headers = (token: string): Record<string, string> => ({ authorization: `token ${token}` });

/** A job's token belongs to a built-in account, and those have negative ids. */
export async function signInWithGitea(url: string, token: string, clock: Clock): Promise<SignedIn> {
  const scopes = 'with the scopes read:user and read:repository';
  const client = new SignInClient({ api: `${url}/api/v1`, scopes, headers }, token, clock);
  const login = await client.login<{ id: number; login: string }>((user) => (user.id > 0 ? user.login : undefined));
  return { login, roles: rolesFromPermissions(await client.repos('/user/repos?limit=50')) };
}
