/**
 * Who may change a repo's `host_token`. A GitHub App mints tokens with the operator's authority, for any repo that it
 * is installed on. Being an admin in Belfry says nothing about one's rights on the host, so that is not enough to turn
 * minting on. A supplied token brings its own authority, and any admin of the repo may set one.
 */
import { Forbidden, InvalidInput } from '../../base/errors.ts';
import type { Access } from '../../formats/workflow/permissions.ts';
import type { Context } from '../../platform/context.ts';
import { findHostConfig } from '../hosts/store.ts';
import type { Repo } from '../repos/repo.ts';
import { encryptSuppliedToken } from '../secrets/supplied-token.ts';
import { INSTANCE, roleIn, scopeOfRepo, type Caller } from './scope.ts';

export const HOST_TOKEN_LEVELS = ['none', 'read', 'write'] as const;

export interface HostTokenChanges {
  hostToken?: Access | 'none';
  /** Null removes it. */
  suppliedToken?: string | null;
}

export type HostTokenAttributes = Pick<Repo, 'hostToken' | 'mintsFor' | 'suppliedToken'>;

/** Returns the attributes to store for these changes, or throws if the caller may not make them. */
export async function planHostToken(
  context: Context,
  caller: Caller,
  repo: Repo,
  { hostToken, suppliedToken }: HostTokenChanges,
): Promise<HostTokenAttributes> {
  const set: HostTokenAttributes = {
    ...(hostToken === 'none' && { hostToken: undefined, mintsFor: undefined }),
    ...(suppliedToken === null && { suppliedToken: undefined }),
  };
  const level = hostToken === 'none' ? undefined : hostToken;
  if (!level && !suppliedToken) return set;

  const config = await findHostConfig(context, repo.host);
  if (!config) {
    throw new InvalidInput(`the host "${repo.host}" has no API, so its repos can have no host token; use a secret`);
  }
  const mints = config.app_id !== undefined;
  if (suppliedToken) {
    if (mints)
      throw new InvalidInput(`supplied_token: the App of "${repo.host}" mints each job's token; leave this out`);
    set.suppliedToken = await encryptSuppliedToken(context, repo, suppliedToken);
  }
  if (!level) return set;
  // Without this, replacing the host's token by an App would turn minting on for a level that nobody has approved.
  if (!mints) return { ...set, hostToken: level, mintsFor: undefined };
  if (mayApproveMinting(caller, repo)) return { ...set, hostToken: level, mintsFor: ownerOnHost(repo) };
  // The level is not written again, or this request could undo a lowering that was made since the repo was read.
  if (level === repo.hostToken) return set;
  if (repo.hostToken === 'write') return { ...set, hostToken: level };
  throw new Forbidden(
    `only an admin of the instance, or an admin of ${repo.path} who has signed in through its host, may raise host_token`,
  );
}

/** An approval lapses when the repo is transferred, since its new owner's installation would then mint the tokens. */
export function isMintingApproved(repo: Repo): boolean {
  return repo.mintsFor === ownerOnHost(repo);
}

function mayApproveMinting(caller: Caller, repo: Repo): boolean {
  return roleIn(caller, caller.signedIn ? scopeOfRepo(repo) : INSTANCE) === 'admin';
}

function ownerOnHost({ path }: Repo): string {
  return path.slice(0, path.indexOf('/')).toLowerCase();
}
