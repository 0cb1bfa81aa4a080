import { z } from 'zod';
import { InvalidInput, NotFound, TooLarge } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { bearerToken, jsonReply, type HttpReply, type HttpRequest } from '../../platform/gateway.ts';
import { auditedFields } from '../../tenants/access/audit/fields.ts';
import { withAudit, type AuditedChange } from '../../tenants/access/audit/log.ts';
import { authenticate } from '../../tenants/access/authenticate.ts';
import { authorize, requiredAccess, type Access } from '../../tenants/access/authorize.ts';
import type { Caller, Scope } from '../../tenants/access/scope.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { readBody, readQuery } from './input/read.ts';
import { MAX_REPLY_BYTES } from './reply-size.ts';

type Parameters<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | Parameters<Rest> : never;

export interface Call<Path = string, Body = unknown, Query = unknown> {
  context: Context;
  request: HttpRequest;
  caller: Caller;
  params: Record<Parameters<Path>, string>;
  /** Looked up for every path that names one. */
  repo: Path extends `${string}{repo}${string}` ? Repo : undefined;
  body: Body;
  query: Query;
  /** Added to the reply. */
  headers: Record<string, string>;
  /** What the request acts on: what the route's `authorize` found, or else what the path names. */
  scope: Scope;
  /** The request's entry in the audit log. A handler that creates something fills in its address. */
  audit: Pick<AuditedChange, 'org' | 'repoId' | 'target'>;
}

export interface Route<Path extends string = string, Body = unknown, Query = unknown, Reply = unknown> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: Path;
  summary: string;
  /** Every other route needs a token. */
  public?: true;
  /** By default a viewer of the path's repo or org for GET, and its admin otherwise. With neither, `instance`. */
  access?: Access;
  body?: z.ZodType<Body>;
  query?: z.ZodType<Query>;
  status?: number;
  reply: z.ZodType<Reply>;
  /** The reply is plain text instead of JSON. */
  text?: true;
  /**
   * For a route whose scope is in its body or a stored item: refuses the caller, or answers with that scope. It
   * changes nothing, and runs first so that the audit entry is in the right scope's log before the change is made.
   */
  authorize?(call: Omit<Call<Path, Body, Query>, 'scope' | 'audit'>): Promise<Scope>;
  handle(call: Call<Path, Body, Query>): Reply | Promise<Reply>;
}

/** Checks a route's handler against its path and schemas. */
export function defineRoute<Path extends string, Body, Query, Reply>(
  routeRequest: Route<Path, Body, Query, Reply>,
): Route {
  return routeRequest;
}

const ANONYMOUS: Caller = { name: 'anonymous', via: '', grants: [] };
const MAX_SEGMENT_LENGTH = 300;

export async function routeRequest(
  context: Context,
  routes: readonly Route[],
  request: HttpRequest,
): Promise<HttpReply> {
  const segments = request.url.pathname.replace(/\/$/, '').split('/').map(decode);
  const matches = routes.flatMap((routeRequest) => {
    const params = match(routeRequest.path, segments);
    return params ? [{ route: routeRequest, params }] : [];
  });
  const found = matches.find(({ route }) => route.method === request.method);
  if (!found) {
    const allow = matches.map(({ route }) => route.method).join(', ');
    if (!allow) throw new NotFound(`there is no route ${request.url.pathname}`);
    return jsonReply(405, { error: `${request.url.pathname} takes ${allow}, not ${request.method}` }, { allow });
  }

  const { route, params } = found;
  const caller = route.public ? ANONYMOUS : await authenticate(context, bearerToken(request));
  // Before the body is read: a complaint about it would show that the repo exists.
  const place = await authorize(context, caller, route.public ? 'any-caller' : requiredAccess(route), params);
  const body = route.body && readBody(route.body, request.body);
  const query = route.query && readQuery(route.query, request.url.searchParams);
  const headers: Record<string, string> = {};
  const asked = { context, request, caller, params, repo: place.repo as undefined, body, query, headers };
  const scope = (await route.authorize?.(asked)) ?? place.scope;
  const action = `${route.method} ${route.path}`;
  const audit: AuditedChange = { ...scope, actor: caller.name, via: caller.via, action, target: segments.join('/') };
  const handle = async (): Promise<unknown> => await route.handle({ ...asked, scope, audit });
  const isChange = route.method !== 'GET' && !route.public;
  if (isChange) audit.details = sentFields(request, body, query);
  const reply = await (isChange ? withAudit(context, audit, handle) : handle());
  if (!route.text) return fitting(jsonReply(route.status ?? 200, reply, headers));
  return { statusCode: 200, headers: { 'content-type': 'text/plain; charset=utf-8', ...headers }, body: String(reply) };
}

function fitting(reply: HttpReply): HttpReply {
  if (Buffer.byteLength(JSON.stringify(reply.body ?? '')) <= MAX_REPLY_BYTES) return reply;
  throw new TooLarge('the reply would be larger than the 6 MB that Lambda can return; ask for less at a time');
}

function sentFields(request: HttpRequest, body: unknown, query: unknown): Record<string, unknown> {
  const inQuery = Object.entries(query ?? {}).filter(([name]) => request.url.searchParams.has(name));
  return {
    ...auditedFields(Object.fromEntries(inQuery), {}),
    ...(body ? auditedFields(body, readBody(z.looseObject({}), request.body)) : {}),
  };
}

function match(path: string, segments: string[]): Record<string, string> | undefined {
  const parts = path.split('/');
  if (parts.length !== segments.length) return undefined;
  const params: Record<string, string> = {};
  for (const [index, part] of parts.entries()) {
    const segment = segments[index] ?? '';
    if (part.startsWith('{') && segment) params[part.slice(1, -1)] = segment;
    else if (part !== segment) return undefined;
  }
  return params;
}

function decode(segment: string): string {
  if (segment.length > MAX_SEGMENT_LENGTH) {
    throw new InvalidInput(`a part of the path is longer than ${MAX_SEGMENT_LENGTH} characters`);
  }
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new InvalidInput(`"${segment}" in the path is not valid percent-encoding`);
  }
}
