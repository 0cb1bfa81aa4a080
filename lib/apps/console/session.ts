import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { ScopeJson } from '../../server/api/shapes.ts';

export interface User {
  name: string;
  /** The credential behind the name. */
  via?: string;
  grants: (ScopeJson & { role: 'viewer' | 'admin' })[];
}

export const UserContext = createContext<User>({ name: '', grants: [] });

export function useUser(): User {
  return useContext(UserContext);
}

export function isAnyAdmin({ grants }: User): boolean {
  return grants.some(({ role }) => role === 'admin');
}

/**
 * Whether the user is an admin of `org`, or of the instance if no org is given. For a repo, read its `role` instead.
 */
export function isAdminOf({ grants }: User, org?: string): boolean {
  const covers = (grant: ScopeJson): boolean =>
    grant.scope === 'instance' || (grant.scope === 'org' && grant.org.toLowerCase() === org?.toLowerCase());
  return grants.some((grant) => grant.role === 'admin' && covers(grant));
}

export function canAddRepos({ grants }: User): boolean {
  return grants.some(({ role, scope }) => role === 'admin' && scope !== 'repo');
}

/** The most that the user is an admin of: `org` or `org/repo`, and empty for the whole instance. */
export function widestScope(user: User): string {
  if (isAdminOf(user)) return '';
  const grants = user.grants.filter(({ role }) => role === 'admin');
  const widest = grants.find(({ scope }) => scope === 'org') ?? grants[0];
  return [widest?.org, widest?.repo].filter(Boolean).join('/');
}
