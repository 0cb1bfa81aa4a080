import { SECOND } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { Forbidden, Unavailable, UserError } from '../../base/errors.ts';
import { withTimeout } from '../../base/timeout.ts';
import type { Context } from '../../platform/context.ts';
import { readListing } from '../../platform/indexes.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { hostNames } from '../../tenants/hosts/store.ts';
import { fullName, REPO_LIST, type Repo } from '../../tenants/repos/repo.ts';
import type { Finding } from './finding.ts';

const REPOS_READ = 1000;
/** Describing a repo can take several requests of 10 seconds each, and the API has 29 seconds for its whole reply. */
const HOST_TIMEOUT = 15 * SECOND;

/** Asks each host about one of its repos, since that is the only use of a credential that every kind of host allows. */
export async function checkHosts(context: Context): Promise<Finding[]> {
  // Read afresh, so that a credential which has just been fixed is the one that is tried.
  const [names, repos] = await Promise.all([hostNames(context, 0), listNewestRepos(context)]);
  if (names.length === 0) {
    return [{ status: 'warning', summary: 'there is none', advice: 'Add one with "belfry add host".' }];
  }
  const findings = await Promise.all(names.map((name) => checkHost(context, name, repos)));
  const unsynced = repos.filter(({ active, syncError }) => active && syncError);
  const [example] = unsynced;
  if (example) {
    findings.push({
      status: 'warning',
      summary: `${unsynced.length} repo(s) failed their last sync, such as ${fullName(example)}: ${example.syncError}`,
      advice: `Try again with "belfry sync repo --repo ${fullName(example)}".`,
    });
  }
  return findings;
}

async function checkHost(context: Context, name: string, repos: Repo[]): Promise<Finding> {
  if (context.hosts.has(name)) return { status: 'ok', summary: `${name} is built in, and has no credentials` };
  const own = repos.filter(({ host }) => host === name);
  // A repo that has been deleted says nothing about the credentials.
  const repo =
    own.find(({ state, syncError }) => state === 'ok' && !syncError) ?? own.find(({ state }) => state !== 'gone');
  try {
    const host = await loadHost(context, { host: name });
    if (!repo) {
      const none = repos.length < REPOS_READ ? 'no repo uses it' : `none of the newest ${REPOS_READ} repos uses it`;
      return { status: 'warning', summary: `${name} was not asked: ${own.length > 0 ? 'its repos are gone' : none}` };
    }
    await withTimeout(host.describe(repo), HOST_TIMEOUT, `no answer in ${formatDuration(HOST_TIMEOUT)}`);
    return { status: 'ok', summary: `${name} shows ${fullName(repo)} to its credentials` };
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    const advice =
      error instanceof Forbidden
        ? `Give it new credentials with "belfry update host --name ${name}".`
        : 'See that the host is up, and that its address and credentials are right.';
    return { status: 'problem', summary: `${name}: ${error.message}`, advice };
  }
}

async function listNewestRepos({ table }: Context): Promise<Repo[]> {
  const repos: Repo[] = [];
  for await (const page of readListing<Repo>(table, REPO_LIST)) {
    repos.push(...page);
    if (repos.length >= REPOS_READ) break;
  }
  return repos;
}
