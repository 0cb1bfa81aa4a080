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
  /** What vouches for the name, since a token or a user of a host can be called anything. */
  via: string;
  grants: Grant[];
  /** The named token that was presented, or that the session was exchanged for. */
  tokenId?: number;
  /** When the token that was presented ends. */
  until?: number;
  /** Its grants are a host's word of a few minutes ago. */
  signedIn?: true;
}

export const INSTANCE: Scope = {};

export function scopeOfRepo({ org, id }: Pick<Repo, 'org' | 'id'>): Scope {
  return { org, repoId: id };
}

/** For storing. A repo may move to another org, so only its id is kept. */
export function storedScope({ org, repoId }: Scope): Scope {
  if (repoId !== undefined) return { repoId };
  return org === undefined ? {} : { org: org.toLowerCase() };
}

export function isInstance({ org, repoId }: Scope): boolean {
  return org === undefined && repoId === undefined;
}

/** An org covers a repo only if `inner` names that repo's org too. */
export function covers(outer: Scope, inner: Scope): boolean {
  if (outer.repoId !== undefined) return outer.repoId === inner.repoId;
  return outer.org === undefined || outer.org.toLowerCase() === inner.org?.toLowerCase();
}

/** Undefined where the caller may see nothing. */
export function roleIn({ grants }: Caller, scope: Scope): Role | undefined {
  return ROLES.findLast((role) => grants.some((grant) => grant.role === role && covers(grant, scope)));
}
