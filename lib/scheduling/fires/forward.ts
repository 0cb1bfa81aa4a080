import { SECOND } from '../../base/clock.ts';
import { InvalidInput, Unavailable, UserError } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import { NoAnswer } from '../../platform/host.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { resolveHead } from '../schedules/head.ts';
import { scheduleBranch, scheduleInputs, type Schedule } from '../schedules/schedule.ts';
import { unknownOutcome, type Fire, type Outcome } from './fire.ts';

/** Leaves a worker the time to record the answer. */
const WORKER_TIMEOUT = 45 * SECOND;

/**
 * Starts a build on the host's own CI. That call cannot be repeated safely, so the fire is marked before it is made,
 * and unmarked only by a definite refusal. Whoever finds the mark later records the doubt instead of sending again.
 */
export async function forwardSlot(context: Context, fire: Fire, repo: Repo, schedule: Schedule): Promise<Outcome> {
  const { table } = context;
  const values = { sending: randomToken(), pending: 'pending' };
  const unmarked = '#outcome = :pending AND (attribute_not_exists(#sending) OR #sending = :sending)';
  if (!(await table.tryUpdate<Fire>(fire, { set: { sending: values.sending }, if: unmarked, values }))) {
    throw new Unavailable('a copy of this message is forwarding the slot', { retryAfter: 30_000 });
  }
  const mine = { if: '#sending = :sending', values };
  const result = await sendToHost(context, repo, schedule).catch(async (error: unknown) => {
    if (error instanceof Unavailable) await table.tryUpdate<Fire>(fire, { set: { sending: undefined }, ...mine });
    throw error;
  });
  // Before it is counted and published, or a retry would put in doubt what others have been told.
  if (result.outcome === 'forwarded')
    await table.tryUpdate<Fire>(fire, { set: { accepted: true, link: result.link }, ...mine });
  return result;
}

/** `timeout` covers both calls, when a tag takes two. */
export async function sendToHost(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  timeout = WORKER_TIMEOUT,
): Promise<Outcome> {
  const deadline = context.clock.now() + timeout;
  const host = await loadHost(context, repo).catch((error: unknown) => {
    // Nothing has been sent yet, whatever went wrong.
    throw error instanceof UserError
      ? error
      : new Unavailable('the settings of the host could not be read', { cause: error });
  });
  const { api } = host;
  if (!api) throw new InvalidInput(`the host "${repo.host}" has no CI of its own`);
  const send = async (branch: string): Promise<Outcome> => {
    const timeLeft = deadline - context.clock.now();
    if (timeLeft <= 0) throw new Unavailable(`${repo.host} is too slow to answer; no build was started`);
    try {
      const build = { workflow: schedule.workflow, branch, inputs: scheduleInputs(schedule), timeout: timeLeft };
      return { outcome: 'forwarded', reason: '', ...(await api.forward(repo, build)) };
    } catch (error) {
      if (error instanceof NoAnswer) return unknownOutcome(error.message);
      throw error;
    }
  };
  try {
    return await send(scheduleBranch(schedule, repo));
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    // Hosts answer alike for a missing workflow and a missing repo. This throws for the latter.
    await host.describe(repo);
    if (!schedule.branch) throw error;
    // The refusal started nothing. Some hosts take a tag only by its full ref, and asking first would slow every slot.
    const { ref } = await resolveHead(context, repo, schedule);
    if (ref !== `refs/tags/${schedule.branch}`) throw error;
    return send(ref);
  }
}
