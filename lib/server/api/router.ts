/**
 * Matches a request to its route, then authenticates, authorizes, validates and audits it around the route's handler.
 */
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

/** The names in braces in a path: `org` and `repo` for `/repos/{org}/{repo}`. */
type PathParameters<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | PathParameters<Rest> : never;

/** What a route's handler is given. */
export interface Call<Path = string, Body = unknown, Query = unknown> {
  context: Context;
  request: HttpRequest;
  caller: Caller;
  params: Record<PathParameters<Path>, string>;
  /** The repo that the path names, if it has `{repo}`. */
  repo: Path extends `${string}{repo}${string}` ? Repo : undefined;
  body: Body;
  query: Query;
  /** Headers that the handler sets here are added to the reply. */
  headers: Record<string, string>;
  /** What the request acts on: what the route's `authorize` found, or else what the path names. */
  scope: Scope;
  /** The request's entry in the audit log. A handler that creates something sets `target` to the new item's path. */
  audit: Pick<AuditedChange, 'org' | 'repoId' | 'target'>;
}

export interface Route<Path extends string = string, Body = unknown, Query = unknown, Reply = unknown> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: Path;
  summary: string;
  /** The route needs no token. */
  public?: true;
  /**
   * Who may call it. The default is a viewer of the path's repo or org for GET, and an admin of it for other methods.
   * If the path names neither, the default is an admin of the instance.
   */
  access?: Access;
  body?: z.ZodType<Body>;
  /** For a route that takes a file, in place of the usual limit. */
  maxBodyBytes?: number;
  query?: z.ZodType<Query>;
  status?: number;
  reply: z.ZodType<Reply>;
  /** The reply is text of this media type, instead of JSON. */
  text?: 'text/plain' | 'image/svg+xml';
  /**
   * For a route whose scope is in its body or a stored item: returns that scope, or throws if the caller may not act on
   * it. It must change nothing. It runs before `handle`, so that the audit entry is in the right scope's log before the
   * change is made.
   */
  authorize?(call: Omit<Call<Path, Body, Query>, 'scope' | 'audit'>): Promise<Scope>;
  handle(call: Call<Path, Body, Query>): Reply | Promise<Reply>;
}

/** Has the compiler check a route's handler against its path and schemas. */
export function defineRoute<Path extends string, Body, Query, Reply>(route: Route<Path, Body, Query, Reply>): Route {
  return route;
}

const ANONYMOUS: Caller = { name: 'anonymous', via: '', grants: [] };
const MAX_SEGMENT_LENGTH = 300;

export async function routeRequest(
  context: Context,
  routes: readonly Route[],
  request: HttpRequest,
): Promise<HttpReply> {
  const segments = request.url.pathname.replace(/\/$/, '').split('/').map(decodeSegment);
  const matches = routes.flatMap((route) => {
    const params = matchPath(route.path, segments);
    return params ? [{ route, params }] : [];
  });
  const found = matches.find(({ route }) => route.method === request.method);
  if (!found) {
    const allow = matches.map(({ route }) => route.method).join(', ');
    if (!allow) throw new NotFound(`there is no route ${request.url.pathname}`);
    return jsonReply(405, { error: `${request.url.pathname} takes ${allow}, not ${request.method}` }, { allow });
  }

  const { route, params } = found;
  const caller = route.public ? ANONYMOUS : await authenticate(context, bearerToken(request));
  // Authorize before reading the body, or an error about the body would reveal that the repo exists.
  const target = await authorize(context, caller, route.public ? 'any-caller' : requiredAccess(route), params);
  const body = route.body && readBody(route.body, request.body, route.maxBodyBytes);
  const query = route.query && readQuery(route.query, request.url.searchParams);
  const headers: Record<string, string> = {};
  const call = { context, request, caller, params, repo: target.repo as undefined, body, query, headers };
  const scope = (await route.authorize?.(call)) ?? target.scope;
  const action = `${route.method} ${route.path}`;
  const audit: AuditedChange = { ...scope, actor: caller.name, via: caller.via, action, target: segments.join('/') };
  const handle = async (): Promise<unknown> => await route.handle({ ...call, scope, audit });
  const isChange = route.method !== 'GET' && !route.public;
  if (isChange) audit.details = sentFields(request, body, query);
  const reply = await (isChange ? withAudit(context, audit, handle) : handle());
  if (!route.text) return requireFitsInReply(jsonReply(route.status ?? 200, reply, headers));
  return {
    statusCode: 200,
    headers: { 'content-type': `${route.text}; charset=utf-8`, ...headers },
    body: String(reply),
  };
}

function requireFitsInReply(reply: HttpReply): HttpReply {
  if (Buffer.byteLength(JSON.stringify(reply.body ?? '')) <= MAX_REPLY_BYTES) return reply;
  throw new TooLarge('the reply would be larger than the 6 MB that Lambda can return; ask for less at a time');
}

/** The fields for the audit entry: only those that the caller sent, without the defaults that a schema added. */
function sentFields(request: HttpRequest, body: unknown, query: unknown): Record<string, unknown> {
  const inQuery = Object.entries(query ?? {}).filter(([name]) => request.url.searchParams.has(name));
  return {
    ...auditedFields(Object.fromEntries(inQuery), {}),
    ...(body ? auditedFields(body, readBody(z.looseObject({}), request.body, Infinity)) : {}),
  };
}

function matchPath(path: string, segments: string[]): Record<string, string> | undefined {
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

function decodeSegment(segment: string): string {
  if (segment.length > MAX_SEGMENT_LENGTH) {
    throw new InvalidInput(`a part of the path is longer than ${MAX_SEGMENT_LENGTH} characters`);
  }
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new InvalidInput(`"${segment}" in the path is not valid percent-encoding`);
  }
}
