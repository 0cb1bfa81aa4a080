/**
 * Registrations that were stored without an id are in no index, so they cannot be found in order to delete them.
 * They are revoked by a rule instead, which is looked at whenever one of them is used.
 */
import { toSeconds } from '../../base/clock.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { REGISTRATION_LIFE } from '../../tenants/access/registration-token.ts';
import { covers, storedScope, type Scope } from '../../tenants/access/scope.ts';

/**
 * Revokes the unlisted registrations within `scope` whose expiry lies from `earliest` to `expiresAt`, in Unix seconds.
 */
interface Revocation extends Key {
  scope: Scope;
  earliest: number;
  expiresAt: number;
}

const PARTITION = 'revoked-registrations';

/** An audit entry was written just after its registration, whose expiry can thus be up to this many seconds earlier. */
const AUDIT_DELAY = 2;

export function revokeAllUnlisted(context: Context, scope: Scope): Promise<void> {
  return addRevocation(context, scope, 0, toSeconds(context.clock.now() + REGISTRATION_LIFE));
}

/**
 * Revokes the registration that an audit entry records, by working out its expiry. `at` is the time of the entry, and
 * `makerUntil` is when the token that made the registration expires.
 */
export async function revokeAudited(context: Context, scope: Scope, at: number, makerUntil = Infinity): Promise<void> {
  const latest = toSeconds(Math.min(makerUntil, at + REGISTRATION_LIFE));
  if (latest > toSeconds(context.clock.now())) await addRevocation(context, scope, latest - AUDIT_DELAY, latest);
}

/** `scope` must name a repo's present org. */
export async function isUnlistedRevoked({ table }: Context, scope: Scope, expiresAt: number): Promise<boolean> {
  const revocations = await table.query<Revocation>({ partition: PARTITION });
  return revocations.some(
    (each) => covers(each.scope, scope) && each.earliest <= expiresAt && expiresAt <= each.expiresAt,
  );
}

async function addRevocation({ table }: Context, named: Scope, earliest: number, expiresAt: number): Promise<void> {
  const scope = storedScope(named);
  await table.put<Revocation>({ pk: PARTITION, sk: JSON.stringify([scope, earliest]), scope, earliest, expiresAt });
}
