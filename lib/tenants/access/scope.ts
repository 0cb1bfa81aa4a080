/** Who may do what, as pure functions. */
import type { Repo } from '../repos/repo.ts';

export const ROLES = ['viewer', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** A repo if it has `repoId`, otherwise an org if it has `org`, otherwise the whole instance. */
export interface Scope {
  org?: string;
  repoId?: number;
}

export interface Grant extends Scope {
  role: Role;
}

export interface Caller {
  name: string;
  /** The credential behind the name, for the audit log. A name alone proves nothing, since anybody can choose one. */
  via: string;
  grants: Grant[];
  /** The named token that was presented, or that the session was exchanged for. */
  tokenId?: number;
  /** When the token that was presented expires. */
  until?: number;
  /** Set if the caller signed in through a git host. The grants are then what that host reported some minutes ago. */
  signedIn?: true;
}

export const INSTANCE: Scope = {};

export function scopeOfRepo({ org, id }: Pick<Repo, 'org' | 'id'>): Scope {
  return { org, repoId: id };
}

/** Returns a scope in the form that is stored. A repo may move to another org, so only its id is kept. */
export function storedScope({ org, repoId }: Scope): Scope {
  if (repoId !== undefined) return { repoId };
  return org === undefined ? {} : { org: org.toLowerCase() };
}

export function isInstance({ org, repoId }: Scope): boolean {
  return org === undefined && repoId === undefined;
}

/** Whether `outer` contains `inner`. An org contains a repo only if `inner` names the repo's org as well as its id. */
export function covers(outer: Scope, inner: Scope): boolean {
  if (outer.repoId !== undefined) return outer.repoId === inner.repoId;
  return outer.org === undefined || outer.org.toLowerCase() === inner.org?.toLowerCase();
}

/** Returns the caller's highest role in a scope, or undefined if the caller may not see it. */
export function roleIn({ grants }: Caller, scope: Scope): Role | undefined {
  return ROLES.findLast((role) => grants.some((grant) => grant.role === role && covers(grant, scope)));
}
