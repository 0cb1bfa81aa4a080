import type { Clock } from '../../../base/clock.ts';
import type { HostRole, SignedIn } from '../../../platform/host.ts';
import { SignInClient } from '../sign-in.ts';

/** A Guest may not read a private project's code. */
const REPORTER = 20;
const MAINTAINER = 40;

const headers = (token: string): Record<string, string> => ({ 'private-token': token });

/** Job and deploy tokens get a 401. Those of projects, groups and service accounts belong to bots. */
export async function signInWithGitLab(url: string, token: string, clock: Clock): Promise<SignedIn> {
  const client = new SignInClient({ api: `${url}/api/v4`, scopes: 'with the scope read_api', headers }, token, clock);
  const login = await client.login<{ username: string; bot?: boolean }>((user) =>
    user.bot ? undefined : user.username,
  );
  // The filter counts roles that come through a parent or an invited group, which a project's `permissions` may not.
  const listRoles = async (level: number, role: HostRole): Promise<[number, HostRole][]> => {
    const path = `/projects?membership=true&min_access_level=${level}&simple=true&order_by=id&sort=asc&per_page=100`;
    return (await client.repos<{ id: number }>(path)).map(({ id }) => [id, role]);
  };
  const [viewer, admin] = await Promise.all([listRoles(REPORTER, 'viewer'), listRoles(MAINTAINER, 'admin')]);
  return { login, roles: Object.fromEntries([...viewer, ...admin]) };
}
