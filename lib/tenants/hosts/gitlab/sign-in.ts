import type { Clock } from '../../../base/clock.ts';
import type { HostRole, SignedIn } from '../../../platform/host.ts';
import { Visit } from '../sign-in.ts';

/** A Guest may not read a private project's code. */
const REPORTER = 20;
const MAINTAINER = 40;

const headers = (token: string): Record<string, string> => ({ 'private-token': token });

/** Job and deploy tokens get a 401. Those of projects, groups and service accounts belong to bots. */
export async function signInWithGitLab(url: string, token: string, clock: Clock): Promise<SignedIn> {
  const visit = new Visit({ api: `${url}/api/v4`, scopes: 'with the scope read_api', headers }, token, clock);
  const login = await visit.login<{ username: string; bot?: boolean }>((user) =>
    user.bot ? undefined : user.username,
  );
  // The filter counts roles that come through a parent or an invited group, which a project's `permissions` may not.
  const from = async (level: number, role: HostRole): Promise<[number, HostRole][]> => {
    const path = `/projects?membership=true&min_access_level=${level}&simple=true&order_by=id&sort=asc&per_page=100`;
    return (await visit.repos<{ id: number }>(path)).map(({ id }) => [id, role]);
  };
  const [viewer, admin] = await Promise.all([from(REPORTER, 'viewer'), from(MAINTAINER, 'admin')]);
  return { login, roles: Object.fromEntries([...viewer, ...admin]) };
}
