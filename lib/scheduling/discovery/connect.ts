/** Connects an org. Every step can be repeated, so connecting again finishes what an earlier try left. */
import { Conflict, Forbidden, InvalidInput, NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { connectionKey } from '../../platform/keys.ts';
import { chooseHost, type ChosenHost, type ConnectRequest } from '../../tenants/connections/choose-host.ts';
import { connectionId, findConnection, webhookUrl, type Connection } from '../../tenants/connections/connection.ts';
import { awaitApp } from '../../tenants/connections/new-app.ts';
import { setUpWebhook } from '../../tenants/connections/set-up-webhook.ts';
import { newWebhookSecret, type HostConfig } from '../../tenants/hosts/config.ts';
import { NotInstalled } from '../../tenants/hosts/orgs/org.ts';
import { openOrg } from '../../tenants/hosts/orgs/registry.ts';
import { saveHost } from '../../tenants/hosts/store.ts';
import { listInRequest } from './list.ts';

/** `state` is returned if a person has yet to make a GitHub App with it. */
export async function connectOrg(
  context: Context,
  request: ConnectRequest,
  { actor, serverUrl }: { actor: string; serverUrl: string },
): Promise<{ connection: Connection; state?: string }> {
  const { type, url, org, token } = request;
  const chosen = await chooseHost(context, request);
  const id = connectionId(chosen.name, org);
  const save = async (set: Partial<Connection>): Promise<Connection> => {
    const identity = { id, host: chosen.name, org, type, url, serverUrl };
    const update = { set: { ...identity, error: undefined, stateHash: undefined, ...set }, upsert: true };
    return (await context.table.update<Connection>(connectionKey(id), update)) as Connection;
  };

  if (!chosen.config && !token) {
    if (type !== 'github') throw new InvalidInput(`a token is required for ${type}; give it with --token-file`);
    const { state, set } = awaitApp(context, id, actor);
    return { connection: await save(set), state };
  }

  const known = await findConnection(context, chosen.name, org);
  const config = await checkAndSaveHost(context, chosen, request, known);
  const { webhooks } = openOrg(context, config, org);
  const wanted = { url: webhookUrl({ serverUrl, host: chosen.name }), secret: config.webhook_secret };
  const webhook = webhooks && (await setUpWebhook(webhooks, wanted, known?.webhook));
  const connection = await save({ status: 'finding', ...webhook, ...deadlineFields(id, context.clock.now()) });
  return { connection: await listInRequest(context, connection) };
}

/** The credential is tried first, so that a wrong token or org leaves nothing behind and replaces no good token. */
async function checkAndSaveHost(
  context: Context,
  { name, config: stored }: ChosenHost,
  { type, url, org, token }: ConnectRequest,
  known: Connection | undefined,
): Promise<HostConfig> {
  const config = { type, url, webhook_secret: newWebhookSecret(), ...stored, ...(token && { token }) };
  try {
    await openOrg(context, config, org).repoPages().next();
  } catch (error) {
    const awaitsInstall = error instanceof NotInstalled && known?.installUrl !== undefined;
    // This must not become a 403 or a 404, which would be about the caller's own token or about the route.
    const isRefusal = error instanceof NotFound || error instanceof Forbidden;
    if (!awaitsInstall) throw isRefusal ? new InvalidInput(error.message, { cause: error }) : error;
  }
  if (stored && stored.token === config.token) return stored;
  return saveHost(context, name, (current) => {
    if (current && !stored) throw new Conflict(`a host "${name}" was added meanwhile; connect again`);
    return { ...config, ...current, token };
  });
}
