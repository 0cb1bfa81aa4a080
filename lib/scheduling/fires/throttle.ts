/** Fires that wait for their git host's rate limit. However long that takes, they are not given up. */
import { toIso } from '../../base/clock.ts';
import { Parked, Throttled } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { takeTurn } from '../../tenants/hosts/budget/turns.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import type { Fire } from './fire.ts';

class TurnAhead extends Throttled {
  readonly turnAt: number;

  constructor(host: string, turnAt: number, now: number) {
    super(`waiting for its turn at ${toIso(turnAt)}, to stay inside the rate limits of "${host}"`, turnAt - now);
    this.turnAt = turnAt;
  }
}

/** Throws `Throttled` unless the fire may be forwarded now. */
export async function requireTurn(context: Context, fire: Fire, repo: Repo, isAlone: boolean): Promise<void> {
  const turnAt = await takeTurn(context, repo, { turnAt: fire.turnAt, isAlone });
  const now = context.clock.now();
  if (turnAt > now) throw new TurnAhead(repo.host, turnAt, now);
}

/**
 * Gives up a throttled fire's lease until its wait is over, and shows users why. Returns the error to throw for its
 * message.
 */
export async function parkFire({ table, clock }: Context, fire: Fire, cause: Throttled): Promise<Parked> {
  const turnAt = cause instanceof TurnAhead ? cause.turnAt : undefined;
  await table.tryUpdate<Fire>(fire, {
    set: {
      reason: cause.message,
      turnAt,
      // Without an owner, the sweep does not take the fire for one that crashed its worker.
      owner: undefined,
      // This claim does not count towards the limit on tries.
      claims: Math.max(1, fire.claims - 1),
      ...deadlineFields(fire.scheduleId, turnAt ?? clock.now() + cause.retryAfter),
    },
    // A copy of this message may have claimed the fire since, or be forwarding it. Its lease must then stay.
    if: '#outcome = :pending AND #owner = :owner AND #claims = :claims AND attribute_not_exists(#sending)',
    values: { pending: 'pending', owner: fire.owner, claims: fire.claims },
  });
  return new Parked(cause.message, cause.retryAfter);
}
