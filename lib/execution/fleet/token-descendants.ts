/** Finds the tokens and runners that an API token has made, directly or through other tokens, and revokes tokens. */
import pMap from 'p-map';
import type { Context } from '../../platform/context.ts';
import { auditPartition, type AuditEntry } from '../../tenants/access/audit/log.ts';
import { childTokenIds, deleteToken, tokenKey, type Token } from '../../tenants/access/tokens.ts';
import { findRunnersMadeBy, type Runner } from './registry.ts';
import { revokeAudited } from './unlisted-registrations.ts';

export interface Descendants {
  tokens: Token[];
  runners: Runner[];
}

/** The fields of a token that a search starts from. They are still known after the token has been revoked. */
export type Ancestor = Pick<Token, 'id' | 'scope' | 'createdVia'>;

const MADE_TOKEN = 'POST /api/v1/tokens';
const MADE_REGISTRATION = 'POST /api/v1/runners/registrations';

/**
 * Passes through tokens that have expired or been revoked, since what those made may live on. `visit` is called for
 * each token before its children are read, so a token that it revokes cannot slip in a new child afterwards.
 */
export async function findDescendants(
  context: Context,
  root: Ancestor,
  visit?: (token: Token) => Promise<void>,
): Promise<Descendants> {
  const audited = Map.groupBy(await readEarlyEntries(context, root, MADE_TOKEN), ({ via }) => via);
  const readChildren = async (id: number): Promise<number[]> => [
    ...(await childTokenIds(context, id)),
    ...(audited.get(`token ${id}`) ?? []).map(({ target }) => Number(target.split('/').at(-1))),
  ];
  const tokens: Token[] = [];
  const makerIds = new Set<number>();
  let generation = [root.id];
  while (generation.length > 0) {
    for (const id of generation) makerIds.add(id);
    generation = (await pMap(generation, readChildren, { concurrency: 10 })).flat();
    const found = (await context.table.getMany<Token[]>(generation.map(tokenKey))).filter((each) => each !== undefined);
    if (visit) await pMap(found, visit, { concurrency: 10 });
    tokens.push(...found);
  }
  return { tokens, runners: await findRunnersMadeBy(context, makerIds) };
}

/**
 * A token's listed registrations stop working once it is deleted. Its unlisted ones must be revoked explicitly. That
 * comes first, so that after a crash the token is still there to be revoked again.
 */
export async function revokeToken(context: Context, token: Token): Promise<void> {
  for (const entry of await readEarlyEntries(context, token, MADE_REGISTRATION)) {
    if (entry.via === `token ${token.id}`) await revokeAudited(context, entry, entry.at, token.until);
  }
  await deleteToken(context, token);
}

/** Before makers were recorded, only the audit log said which token made what. Its entries then had no outcome. */
async function readEarlyEntries({ table }: Context, token: Ancestor, action: string): Promise<AuditEntry[]> {
  if (token.createdVia !== undefined) return [];
  return table.query<AuditEntry>({
    partition: auditPartition(token.scope),
    if: '#action = :action AND attribute_not_exists(#outcome)',
    values: { action },
  });
}
