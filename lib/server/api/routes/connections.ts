import { z } from 'zod';
import { InvalidInput, NotFound } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import { connectionKey, CONNECTIONS } from '../../../platform/keys.ts';
import { webhookUrl, type Connection } from '../../../tenants/connections/connection.ts';
import { findAwaitingApp, finishApp } from '../../../tenants/connections/new-app.ts';
import { DEFAULT_URLS, HOST_FIELDS, hostName } from '../../../tenants/hosts/config.ts';
import { manifestForm } from '../../../tenants/hosts/github/manifest.ts';
import { connectOrg } from '../../../scheduling/discovery/connect.ts';
import { listInRequest } from '../../../scheduling/discovery/list.ts';
import { installPage, manifestPage, type Page } from '../app-pages.ts';
import { urlSafeName } from '../input/fields.ts';
import { bodySchema, optional } from '../input/read.ts';
import { fromPartition, pageQuery, readPage } from '../lists/paging.ts';
import { seconds } from '../present/common.ts';
import { defineRoute, type Call } from '../router.ts';
import { connectionShape, type ConnectionJson } from '../shapes/connections.ts';

const START_PATH = '/api/v1/github-app/start';
const FINISH_PATH = '/api/v1/github-app/finish';
const state = z.string().max(200);

export const CONNECTION_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/connections',
    summary: 'Lists the orgs whose repos Belfry finds and follows',
    query: pageQuery,
    reply: z.array(connectionShape),
    handle: async (call) => (await readPage(call, fromPartition<Connection>(call.context, CONNECTIONS))).map(present),
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/connections',
    summary: 'Connects an org: adds its host and webhook, and finds its repos. Safe to repeat',
    body: bodySchema(
      {
        type: HOST_FIELDS.type,
        org: urlSafeName,
        url: HOST_FIELDS.url.optional(),
        token: HOST_FIELDS.token
          .optional()
          .describe('Leave it out to make a GitHub App, or to use a stored credential'),
        host: optional(z.string().trim().toLowerCase().pipe(hostName)),
      },
      connectionShape,
    ),
    reply: connectionShape,
    async handle({ context, body, caller, request, audit }) {
      const url = body.url ?? DEFAULT_URLS[body.type];
      if (!url) throw new InvalidInput(`url: is required for ${body.type}; give the host's home page with --url`);
      const serverUrl = request.url.origin;
      const { connection, state } = await connectOrg(context, { ...body, url }, { actor: caller.name, serverUrl });
      audit.target = `/api/v1/connections/${connection.id}`;
      return { ...present(connection), ...(state && { next_url: `${serverUrl}${START_PATH}?state=${state}` }) };
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/connections/{id}',
    summary: 'Shows a connection',
    reply: connectionShape,
    async handle({ context, params }) {
      const connection = await loadConnection(context, params.id);
      // Someone is waiting for the installation, and its webhook may not be able to reach Belfry.
      return present(connection.status === 'awaiting_install' ? await listInRequest(context, connection) : connection);
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/connections/{id}',
    summary: "Stops finding an org's repos. The host, its webhook and the repos stay",
    reply: z.string(),
    async handle({ context, params }) {
      const connection = await loadConnection(context, params.id);
      await context.table.delete(connection);
      return `connection to ${connection.org} deleted`;
    },
  }),
  defineRoute({
    method: 'GET',
    path: START_PATH,
    summary: "The page that sends a browser to GitHub with the App's manifest",
    public: true,
    query: z.object({ state }),
    reply: z.string(),
    text: 'text/plain',
    async handle(call) {
      const connection = await findAwaitingApp(call.context, call.query.state);
      const { url, org, serverUrl } = connection;
      const addresses = { url, webhookUrl: webhookUrl(connection), redirectUrl: serverUrl + FINISH_PATH };
      return serve(call, manifestPage(org, manifestForm({ ...addresses, org, state: call.query.state })));
    },
  }),
  defineRoute({
    method: 'GET',
    path: FINISH_PATH,
    summary: 'The page to which GitHub returns the browser. It stores the new App, and uses up the state',
    public: true,
    query: z.object({ state, code: z.string().regex(/^[\w-]{1,200}$/, "expected GitHub's code") }),
    reply: z.string(),
    text: 'text/plain',
    async handle(call) {
      const { org, installUrl = '' } = await finishApp(call.context, call.query.state, call.query.code);
      return serve(call, installPage(org, installUrl));
    },
  }),
];

async function loadConnection({ table }: Context, id: string): Promise<Connection> {
  const connection = /^\d{1,16}$/.test(id) ? await table.get<Connection>(connectionKey(Number(id))) : undefined;
  if (!connection) throw new NotFound(`there is no connection ${id}; one whose App is not made in an hour is given up`);
  return connection;
}

function serve(call: Pick<Call, 'headers'>, { html, headers }: Page): string {
  Object.assign(call.headers, headers);
  return html;
}

function present(connection: Connection): ConnectionJson {
  const { id, org, host, type, url, status, found } = connection;
  return {
    id,
    org,
    host,
    type,
    url,
    status,
    next_url: status === 'awaiting_install' ? (connection.installUrl ?? '') : '',
    error: connection.error ?? '',
    webhook_url: webhookUrl(connection),
    webhook_problem: connection.webhookProblem ?? '',
    repo_count: found?.repoCount ?? 0,
    removed_count: found?.removedCount ?? 0,
    left_out: found?.leftOut ?? [],
    listed_at: seconds(connection.listedAt),
  };
}
