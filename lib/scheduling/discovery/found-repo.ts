/** Adds a repo that a listing or a webhook has shown. */
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { removedLimitsKey } from '../../tenants/access/repo-limits.ts';
import { isSameOrg, ownerOf, type Connection } from '../../tenants/connections/connection.ts';
import type { ShownRepo } from '../../tenants/hosts/events.ts';
import type { ListedRepo } from '../../tenants/hosts/orgs/org.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, NAME_PATTERN, type Repo } from '../../tenants/repos/repo.ts';
import { findRepoOnHost, type RepoName } from '../../tenants/repos/store.ts';
import { addRepo } from '../registration/save-repo.ts';
import { syncRepo } from '../registration/sync.ts';
import { listingOf } from './unchanged.ts';

const ACTOR = 'belfry';

/** Throws a `UserError` if the repo's name is taken or not allowed. The sweep starts its first sync. */
export async function addFoundRepo(context: Context, connection: Connection, listed: ListedRepo): Promise<Repo> {
  const { externalId, path, defaultBranch, archived, link, cloneUrl, details } = listed;
  const facts = { externalId, path, defaultBranch, archived, link, cloneUrl, details };
  const name = nameInBelfry(path);
  if (!NAME_PATTERN.test(name.name) || name.name === '-') {
    throw new InvalidInput(
      'its name is not one that Belfry allows; add it under another with "belfry add repo --path"',
    );
  }
  const { host, serverUrl } = connection;
  const more = { serverUrl, listing: listingOf(listed, context.clock.now()) };
  const wanted = { ...name, host, path, facts, runWorkflows: false };
  const repo = await addRepo(context, wanted, ACTOR, undefined, () => Promise.resolve(more));
  context.log.info('repo found', { repo: fullName(repo), host });
  return repo;
}

/** Adds and syncs the one repo that a webhook has shown. The host is asked whether it really is the org's. */
export async function addShownRepo(context: Context, connection: Connection, shown: ShownRepo): Promise<void> {
  const { host, org } = connection;
  const { externalId, path } = shown;
  let repo = await findRepoOnHost(context, host, externalId);
  if (!repo) {
    if (await wasRemoved(context, host, shown)) return;
    const address = { ...nameInBelfry(path), host, path, externalId };
    const facts = await (await loadHost(context, address)).describe(address);
    if (!isSameOrg(ownerOf(facts.path), org)) return;
    repo = await addFoundRepo(context, connection, { ...facts, externalId });
  }
  await syncRepo(context, repo, { actor: ACTOR });
}

/** Whether someone has removed the repo from Belfry. Only adding it by hand brings it back. */
export async function wasRemoved({ table }: Context, host: string, { externalId, path }: ShownRepo): Promise<boolean> {
  return (await table.get(removedLimitsKey({ host, externalId, path, link: '' }))) !== undefined;
}

/** A project in a GitLab subgroup, such as `acme/tools/lint`, becomes `acme/tools-lint`. */
function nameInBelfry(path: string): RepoName {
  const [org = '', ...rest] = path.split('/');
  return { org, name: rest.join('-') };
}
