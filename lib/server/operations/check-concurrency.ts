import { errorMessage } from '../../base/errors.ts';
import type { Account } from '../../platform/aws/account.ts';
import {
  FULL_QUOTA,
  hasRoomForRecorder,
  hasRoomForShardTick,
  scaleConcurrency,
} from '../../platform/aws/concurrency.ts';
import { FUNCTIONS, type FunctionDeclaration } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { SETTINGS } from '../../platform/settings.ts';
import type { Finding } from './finding.ts';

/** Compares the account's quota with the one that the stack was sized for. Local mode has no account, and no finding. */
export async function checkConcurrency({ account, settings }: Context & { account?: Account }): Promise<Finding[]> {
  if (!account) return [];
  let quota: number;
  try {
    quota = await account.readConcurrencyQuota();
  } catch (error) {
    const advice = 'See that no policy of your organization denies lambda:GetAccountSettings.';
    return [{ status: 'warning', summary: `the account's quota could not be read: ${errorMessage(error)}`, advice }];
  }
  const sizedFor = settings.lambdaConcurrency;
  const taken = mostTakenByQueues(sizedFor);
  const summary = `the account can run ${quota} Lambdas at once, and the queues can take ${taken}`;
  const redeploy = `Deploy with ${SETTINGS.lambdaConcurrency.variable}=${Math.min(quota, FULL_QUOTA)}`;
  if (mostTakenByQueues(quota) >= quota) {
    return [{ status: 'problem', summary, advice: 'Ask AWS for a quota of at least 10 concurrent executions.' }];
  }
  if (taken >= quota) {
    const advice = `${redeploy}, or ask AWS for a higher quota. Until then a herd can starve the webhook and the tick.`;
    return [{ status: 'problem', summary, advice }];
  }
  // While the queues take at most half of the quota there is plenty of room, so a quota that is a little lower than the
  // stack was sized for gives no warning.
  if (taken > mostTakenByQueues(quota) && taken > quota / 2) {
    return [{ status: 'warning', summary, advice: `${redeploy}, to leave more room for requests.` }];
  }
  const advice = taken * 2 <= mostTakenByQueues(quota) ? `${redeploy}, and herds will start sooner.` : undefined;
  return [{ status: 'ok', summary, advice }];
}

/** How many Lambdas run when every queue that is in use has a backlog. */
export function mostTakenByQueues(quota: number): number {
  return Object.values<FunctionDeclaration>(FUNCTIONS).reduce((total, { trigger }) => {
    if (trigger.kind !== 'queue' || (trigger.queue === 'records' && !hasRoomForRecorder(quota))) return total;
    if (trigger.queue === 'shards' && !hasRoomForShardTick(quota)) return total;
    return total + scaleConcurrency(trigger.maxConcurrency, quota);
  }, 0);
}
