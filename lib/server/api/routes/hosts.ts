import { z } from 'zod';
import { Conflict, InvalidInput, NotFound } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import { readListing } from '../../../platform/indexes.ts';
import { listConnections } from '../../../tenants/connections/connection.ts';
import {
  DEFAULT_URLS,
  HOST_FIELDS,
  HOST_TYPES,
  hostName,
  newWebhookSecret,
  type HostConfig,
} from '../../../tenants/hosts/config.ts';
import { deleteHost, findHostConfig, hostNames, saveHost } from '../../../tenants/hosts/store.ts';
import { fullName, REPO_LIST, type Repo } from '../../../tenants/repos/repo.ts';
import { bodySchema, optional } from '../input/read.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { defineRoute, type Call } from '../router.ts';

const hostShape = z
  .object({
    name: z.string(),
    type: z.enum([...HOST_TYPES, 'git']),
    url: z.string().describe('Empty for plain git, as is webhook_url'),
    auth: z.enum(['token', 'app', 'none']),
    sign_in: z.boolean().describe('Whether its users may exchange a personal token. At most one host has this'),
    webhook_url: z.string(),
  })
  .meta({ id: 'Host' });
const addedShape = hostShape.extend({
  webhook_secret: z.string().optional().describe('Only if Belfry generated it, and never shown again'),
});
export type HostJson = z.infer<typeof addedShape>;

const CHANGEABLE_FIELDS = {
  url: HOST_FIELDS.url.optional(),
  token: HOST_FIELDS.token.optional(),
  app_id: HOST_FIELDS.app_id.optional(),
  private_key: HOST_FIELDS.private_key.optional(),
  webhook_secret: HOST_FIELDS.webhook_secret.optional(),
  sign_in: HOST_FIELDS.sign_in.optional(),
};

/** A maximum age that bypasses the cache of hosts, so that operators see what is stored now. */
const FRESH = 0;

export const HOST_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/hosts',
    summary: 'Lists git hosts',
    query: pageQuery,
    reply: z.array(hostShape),
    async handle(call) {
      const names = await hostNames(call.context, FRESH);
      const page = await readPage<string>(call, {
        async *read(before) {
          yield await Promise.resolve(names.slice(0, before).reverse());
        },
        orderOf: (name) => names.indexOf(name),
      });
      return Promise.all(page.map((name) => loadAndPresent(call, name)));
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/hosts',
    summary: 'Adds a git host',
    body: bodySchema(
      { name: z.string().trim().toLowerCase().pipe(hostName), type: HOST_FIELDS.type, ...CHANGEABLE_FIELDS },
      hostShape,
    ),
    status: 201,
    reply: addedShape,
    async handle(call) {
      const { name, ...given } = call.body;
      const generated = given.webhook_secret === undefined && { webhook_secret: newWebhookSecret() };
      const config = await saveHost(call.context, name, (stored) => {
        if (stored || call.context.hosts.has(name)) throw new Conflict(`the host "${name}" has already been added`);
        return { url: DEFAULT_URLS[given.type], ...given, ...generated };
      });
      call.context.log.info('host added', { host: name, actor: call.caller.name });
      return { ...present(call, name, config), ...generated };
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/hosts/{name}',
    summary: 'Shows a git host, without its credentials',
    reply: hostShape,
    handle: (call) => loadAndPresent(call, call.params.name.toLowerCase(), FRESH),
  }),
  defineRoute({
    method: 'PATCH',
    path: '/api/v1/hosts/{name}',
    summary: "Changes a git host's address, credentials or use for signing in",
    body: bodySchema({ type: optional(HOST_FIELDS.type), ...CHANGEABLE_FIELDS }, hostShape),
    reply: hostShape,
    async handle(call) {
      const name = configuredName(call);
      const config = await saveHost(call.context, name, (stored) => {
        if (!stored) throw noSuchHost(name);
        return applyChanges(stored, call.body);
      });
      call.context.log.info('host changed', { host: name, fields: Object.keys(call.body), actor: call.caller.name });
      return present(call, name, config);
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/hosts/{name}',
    summary: 'Removes a git host that no repo uses',
    reply: z.string(),
    async handle(call) {
      const name = configuredName(call);
      if (!(await hostNames(call.context, FRESH)).includes(name)) throw noSuchHost(name);
      await refuseIfUsed(call.context, name);
      const connections = (await listConnections(call.context)).filter(({ host }) => host === name);
      for (const connection of connections) await call.context.table.delete(connection);
      await deleteHost(call.context, name);
      call.context.log.info('host removed', { host: name, actor: call.caller.name });
      return `host ${name} deleted`;
    },
  }),
];

type HostCall = Pick<Call, 'context' | 'request'>;

function present({ request }: HostCall, name: string, { type, url, token, sign_in = false }: HostConfig): HostJson {
  return {
    name,
    type,
    url,
    auth: token ? 'token' : 'app',
    sign_in,
    webhook_url: `${request.url.origin}/webhooks/${name}`,
  };
}

async function loadAndPresent(call: HostCall, name: string, maxAge?: number): Promise<HostJson> {
  if (call.context.hosts.has(name))
    return { name, type: 'git', url: '', auth: 'none', sign_in: false, webhook_url: '' };
  const config = await findHostConfig(call.context, name, maxAge);
  if (!config) throw noSuchHost(name);
  return present(call, name, config);
}

/** Returns the path's host name, and refuses that of a built-in host. */
function configuredName({ context, params }: { context: Context; params: { name: string } }): string {
  const name = params.name.toLowerCase();
  if (context.hosts.has(name))
    throw new InvalidInput(`the host "${name}" is built in, and cannot be changed or removed`);
  return name;
}

function noSuchHost(name: string): NotFound {
  return new NotFound(`there is no host "${name}"; check the name, or add it with "belfry add host"`);
}

/** Merges a change into a host's config. A new token replaces a GitHub App's credentials, and the other way round. */
function applyChanges(stored: Partial<HostConfig>, given: Partial<HostConfig>): Partial<HostConfig> {
  const { token, app_id, private_key, ...rest } = stored;
  const differs = (field: 'type' | 'url'): boolean =>
    given[field] !== undefined && given[field] !== HOST_FIELDS[field].safeParse(stored[field]).data;
  // Otherwise whoever may change a host could have its credential sent to a server of their own.
  if ((differs('url') || differs('type')) && !given.token && !given.private_key) {
    throw new InvalidInput('a new url or type needs the token or private_key to be given again');
  }
  if (given.token) return { ...rest, ...given };
  return { ...rest, app_id, private_key, ...(!given.app_id && !given.private_key && { token }), ...given };
}

async function refuseIfUsed({ table }: Context, name: string): Promise<void> {
  for await (const repos of readListing<Repo>(table, REPO_LIST)) {
    const repo = repos.find(({ host }) => host === name);
    if (repo) throw new Conflict(`repos such as ${fullName(repo)} still use the host "${name}"; remove them first`);
  }
}
