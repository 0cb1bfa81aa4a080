/** The steps by which a person's browser makes a GitHub App for a connection. A state stands in for their token. */
import { HOUR, MINUTE } from '../../base/clock.ts';
import { Conflict, Forbidden, InvalidInput, Unavailable, UserError } from '../../base/errors.ts';
import { randomToken, sameSecret, sha256 } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { connectionKey } from '../../platform/keys.ts';
import { withAudit } from '../access/audit/log.ts';
import { newWebhookSecret } from '../hosts/config.ts';
import { canReachWebhook, redeemCode } from '../hosts/github/manifest.ts';
import { saveHost } from '../hosts/store.ts';
import { isSameOrg, webhookUrl, type Connection } from './connection.ts';

const STATE_LIFETIME = HOUR;
/** Longer than the request that uses the state can last. */
const FINISHING_TIME = 2 * MINUTE;

/** Returns a new state, and the attributes that make a connection wait for it. An earlier state stops working. */
export function awaitApp({ clock }: Context, id: number, actor: string): { state: string; set: Partial<Connection> } {
  const state = `${id}.${randomToken()}`;
  const deadline = deadlineFields(id, clock.now() + STATE_LIFETIME);
  return { state, set: { status: 'awaiting_app', stateHash: sha256(state), askedBy: actor, ...deadline } };
}

/** Returns the connection that a state is for, or throws if the state is wrong, used or expired. */
export async function findAwaitingApp({ table, clock }: Context, state: string): Promise<Connection> {
  const id = /^(\d{16})\./.exec(state)?.[1];
  const connection = id ? await table.get<Connection>(connectionKey(Number(id))) : undefined;
  const isLive = connection?.status === 'awaiting_app' && clock.now() < (connection.dueAt ?? 0);
  if (isLive && sameSecret(connection.stateHash ?? '', sha256(state))) return connection;
  throw staleState();
}

/** Uses up the state, fetches the App's key with GitHub's code, and adds the host. */
export async function finishApp(context: Context, state: string, code: string): Promise<Connection> {
  const { table, clock } = context;
  const connection = await findAwaitingApp(context, state);
  const { id, stateHash, dueAt, askedBy = 'belfry', host, org } = connection;
  const isFirst = await table.tryUpdate<Connection>(connection, {
    set: { stateHash: undefined, ...deadlineFields(id, clock.now() + FINISHING_TIME) },
    if: '#stateHash = :stateHash',
    values: { stateHash },
  });
  if (!isFirst) throw staleState();

  try {
    const change = { actor: askedBy, action: 'make GitHub App', target: `/api/v1/hosts/${host}`, details: { org } };
    return await withAudit(context, change, () => addAppHost(context, connection, code));
  } catch (error) {
    // After a passing fault, the person can reload the page. After any other, whoever waits for the App is told why.
    const ifUnchanged = { if: 'attribute_not_exists(#stateHash) AND #status = :status', values: { ...connection } };
    if (error instanceof Unavailable)
      await table.tryUpdate<Connection>(connection, { set: { stateHash, dueAt }, ...ifUnchanged });
    if (error instanceof UserError) {
      await table.tryUpdate<Connection>(connection, {
        set: { status: 'failed', error: error.message },
        ...ifUnchanged,
      });
    }
    throw error;
  }
}

async function addAppHost(context: Context, connection: Connection, code: string): Promise<Connection> {
  const { id, host, org, url } = connection;
  const app = await redeemCode(url, code, context.clock);
  if (!isSameOrg(app.owner.login ?? '', org)) throw new InvalidInput(`the App does not belong to ${org}`);
  await saveHost(context, host, (stored) => {
    if (stored) throw new Conflict(`a host "${host}" was added meanwhile; delete the App on GitHub, and connect again`);
    const secret = app.webhook_secret || newWebhookSecret();
    return { type: 'github', url, app_id: app.id, private_key: app.pem, webhook_secret: secret };
  });
  context.log.info('host added', { host, actor: connection.askedBy });
  const hasWebhook = canReachWebhook({ url, webhookUrl: webhookUrl(connection) });
  const set: Partial<Connection> = {
    status: 'awaiting_install',
    installUrl: `${app.html_url}/installations/new`,
    webhookProblem: hasWebhook ? undefined : "GitHub cannot reach Belfry's address, so the App has no webhook",
    ...deadlineFields(id, context.clock.now() + context.settings.reconcileInterval),
  };
  return (await context.table.update<Connection>(connection, { set })) ?? { ...connection, ...set };
}

function staleState(): Forbidden {
  return new Forbidden('this link has been used, has expired or is incomplete; run "belfry connect" again');
}
