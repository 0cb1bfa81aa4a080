import { toSeconds } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import type { Scope } from '../../tenants/access/scope.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { FAILING_DESTINATIONS, type FailingDestination } from '../../scheduling/alerts/outbox.ts';
import type { Finding } from './finding.ts';

const MAX_NAMED = 20;

/** Names the destinations whose deliveries keep failing. That stops no build, so each is a warning. */
export async function checkAlerts(context: Context): Promise<Finding[]> {
  const { table, clock } = context;
  const now = clock.now();
  const query = { partition: FAILING_DESTINATIONS, if: '#expiresAt > :now', values: { now: toSeconds(now) } };
  const failing = await table.query<FailingDestination>(query, MAX_NAMED + 1);
  if (failing.length === 0) return [{ status: 'ok', summary: 'no destination keeps failing' }];
  const findings = await Promise.all(
    failing.slice(0, MAX_NAMED).map(async ({ name, scope, at, error }): Promise<Finding> => {
      const [owner, flag] = await describeScope(context, scope);
      return {
        status: 'warning',
        summary: `${name} of ${owner} keeps failing, last ${formatDuration(Math.max(0, now - at))} ago: ${error}`,
        advice: `Repair the receiver, and run "belfry test alert --name ${name}${flag}".`,
      };
    }),
  );
  if (failing.length > MAX_NAMED) findings.push({ status: 'warning', summary: 'more destinations keep failing' });
  return findings;
}

async function describeScope({ table }: Context, { org, repoId }: Scope): Promise<[owner: string, flag: string]> {
  if (repoId === undefined) return org === undefined ? ['the instance', ''] : [`the org ${org}`, ` --org ${org}`];
  const [repo] = await table.getMany<[Repo]>([repoKey(repoId)]);
  return repo ? [fullName(repo), ` --repo ${fullName(repo)}`] : ['a removed repo', ''];
}
