import type { Context } from '../../platform/context.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { destinationsCovering, pickDestinations } from './destination.ts';

/**
 * Warns of the names in a schedule's `alerts` that pick nothing. It is not a reason to refuse the schedule, and is not
 * stored with it, because destinations come and go without the schedule being saved.
 */
export async function warnOfUnknownDestinations(context: Context, repo: Repo, names: string[] = []): Promise<string[]> {
  if (names.length === 0) return [];
  const covering = await destinationsCovering(context, repo);
  const { unknown } = pickDestinations(covering, names);
  if (unknown.length === 0) return [];
  const known = [...new Set(covering.map(({ name }) => name))].join(', ') || 'none';
  return [`alerts: no destination ${unknown.join(' or ')} covers ${fullName(repo)}, which has ${known}.`];
}
