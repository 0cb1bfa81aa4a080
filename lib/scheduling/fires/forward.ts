/** Forwarding: starting a schedule's build on the git host's own CI instead of on Belfry's runners. */
import { SECOND } from '../../base/clock.ts';
import { InvalidInput, Unavailable, UserError } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import { NoAnswer } from '../../platform/host.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { resolveHead } from '../schedules/head.ts';
import { scheduleBranch, slotInputs, type Schedule } from '../schedules/schedule.ts';
import {
  latenessAt,
  slotOf,
  unknownOutcome,
  type Fire,
  type Outcome,
  type Sent,
  type ShownOutcome,
  type Wait,
} from './fire.ts';
import { claimBuild } from './follow/build-claims.ts';
import { applyForwardControls } from './forward-controls.ts';

/** Shorter than the worker's own timeout, which leaves it time to record the host's answer. */
const WORKER_TIMEOUT = 45 * SECOND;

/**
 * Forwards a claimed slot at most once. The call to the host cannot be repeated safely, so the fire is marked as
 * `sending` first, and the mark is removed only if the build certainly did not start. A later try that finds the mark
 * does not send again: see `outcomeOfEarlierForward`.
 */
export async function forwardSlot(
  context: Context,
  fire: Fire,
  repo: Repo,
  schedule: Schedule,
): Promise<Outcome | Wait> {
  const { table, clock } = context;
  const startedAt = clock.now();
  const refusal = await applyForwardControls(context, fire, repo, schedule);
  if (refusal) return refusal;
  // The controls may have had to ask the host, and the worker must live to record the answer to the forward.
  const timeout = WORKER_TIMEOUT - (clock.now() - startedAt);

  const { workflow, pipelineSchedule } = schedule;
  const sent: Sent = { at: clock.now(), workflow, branch: scheduleBranch(schedule, repo), pipelineSchedule };
  const values = { sending: randomToken(), pending: 'pending' };
  const isMarked = await table.tryUpdate<Fire>(fire, {
    set: { sending: values.sending, sent },
    // This try's own token is accepted, because the SDK repeats a write whose reply was lost.
    if: '#outcome = :pending AND (attribute_not_exists(#sending) OR #sending = :sending)',
    values,
  });
  if (!isMarked) throw new Unavailable('a copy of this message is forwarding the slot', { retryAfter: 30 * SECOND });

  const ifOwnMark = { if: '#sending = :sending', values };
  const result = await sendToHost(context, repo, schedule, timeout, fire.slot).catch(async (error: unknown) => {
    if (error instanceof Unavailable) await table.tryUpdate<Fire>(fire, { set: { sending: undefined }, ...ifOwnMark });
    throw error;
  });
  if (result.outcome !== 'forwarded') return result;

  const { link, buildId } = result;
  const lateMs = latenessAt(fire, clock.now());
  // The claim comes first. After a crash between the two writes, it tells this fire and any other whose build this is.
  if (buildId !== undefined)
    await claimBuild(context, { repoId: repo.id, id: buildId, isNamed: true }, values.sending, fire);
  // The acceptance is stored before the fire is counted and published. Otherwise a retry after a crash would record
  // `unknown` for a slot that has been published as `forwarded`.
  await table.tryUpdate<Fire>(fire, { set: { accepted: true, link, buildId, lateMs }, ...ifOwnMark });
  if (buildId === undefined) {
    // The build is looked for at once, so that its webhooks find the fire. If this message is lost, a poll does the same.
    await context.queues.sendAll('events', [{ message: { kind: 'follow', ...slotOf(fire) } }]);
  }
  return { ...result, lateMs };
}

/**
 * Asks the git host to start the build. Returns `forwarded`, or `unknown` if the host did not answer. Throws
 * `Unavailable` only if no build was started, so that a retry is safe. A tag can take two calls, and `timeout` covers
 * both.
 */
export async function sendToHost(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  timeout = WORKER_TIMEOUT,
  slot?: number,
): Promise<ShownOutcome> {
  const deadline = context.clock.now() + timeout;
  const host = await loadHost(context, repo).catch((error: unknown) => {
    // Nothing has been sent yet, so any unexpected error is safe to retry.
    throw error instanceof UserError
      ? error
      : new Unavailable('the settings of the host could not be read', { cause: error });
  });
  const { api } = host;
  if (!api) throw new InvalidInput(`the host "${repo.host}" has no CI of its own`);
  const send = async (branch: string): Promise<ShownOutcome> => {
    const timeLeft = deadline - context.clock.now();
    if (timeLeft <= 0) throw new Unavailable(`${repo.host} is too slow to answer; no build was started`);
    try {
      const { workflow, pipelineSchedule } = schedule;
      const build = { workflow, branch, pipelineSchedule, inputs: slotInputs(schedule, slot), timeout: timeLeft };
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
    // Hosts give the same answer for a missing workflow and a missing repo. This call throws if the repo is missing.
    await host.describe(repo);
    if (!schedule.branch) throw error;
    // The refused call started nothing, so a second is safe. Some hosts accept a tag only by its full ref, and looking
    // that up before the first call would slow every slot.
    const { ref } = await resolveHead(context, repo, schedule);
    if (ref !== `refs/tags/${schedule.branch}`) throw error;
    return send(ref);
  }
}
