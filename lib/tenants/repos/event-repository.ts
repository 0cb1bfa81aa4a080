import { isObject } from '../../formats/workflow/json.ts';
import type { Json } from '../../formats/workflow/model.ts';
import { fullName, type Repo } from './repo.ts';

export type EventRepo = Pick<Repo, 'org' | 'name' | 'branch'> &
  Partial<Pick<Repo, 'id' | 'link' | 'cloneUrl' | 'state' | 'host' | 'details'>>;

/**
 * Builds `github.event.repository` from what the last sync stored, so that a slot needs no further request to its host.
 * `delivered` is a webhook's own `repository`, which is newer and overrides it field by field.
 */
export function eventRepository(repo: EventRepo, delivered?: Json): Record<string, Json> {
  const { owner, ...details } = repo.details ?? knownWithoutDetails(repo);
  return {
    ...details,
    name: repo.name,
    full_name: fullName(repo),
    default_branch: repo.branch,
    owner: { ...(isObject(owner) && owner), login: repo.org, name: repo.org },
    ...(isObject(delivered) && delivered),
  };
}

/** For plain git, which has no forks and no public repos, and for a repo whose details no sync has stored yet. */
function knownWithoutDetails({ id, link, cloneUrl, state, host }: EventRepo): Record<string, Json> {
  return {
    ...(link !== undefined && { html_url: link }),
    ...(cloneUrl !== undefined && { clone_url: cloneUrl }),
    ...(state !== undefined && { archived: state === 'archived' }),
    ...(host === 'git' && { id: id ?? null, fork: false, private: true, visibility: 'private' }),
  };
}
