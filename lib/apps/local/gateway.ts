/** Emulates the API Gateway HTTP API: routes a request to a Lambda handler, and converts the request and the result. */
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { TooLarge } from '../../base/errors.ts';
import { FUNCTIONS, type FunctionDeclaration, type FunctionName } from '../../platform/aws/resources.ts';
import type { Functions, Invoke } from './functions.ts';

/**
 * Lambda's size limit on an event and on a result, as JSON. A binary body is sent as base64, so it can use three
 * quarters of this.
 */
export const PAYLOAD_LIMIT = 6 * 1024 * 1024;

const TEXT_TYPE = /^(text\/|application\/(json|xml|javascript)\b)/i;
const WITHOUT_BODY = new Set([204, 205, 304]);

export type Fetch = (request: Request) => Promise<Response>;

interface Route {
  key: string;
  handler: Invoke | undefined;
  pattern: RegExp;
}

export function createGateway(handlers: Partial<Functions>): Fetch {
  const declared = Object.entries<FunctionDeclaration>(FUNCTIONS).flatMap(([name, { trigger }]) =>
    trigger.kind === 'http' ? [[trigger.route, handlers[name as FunctionName]] as const] : [],
  );
  return routeRequests(Object.fromEntries(declared));
}

/**
 * Routes by keys such as `ANY /api/{path+}`. If a handler throws, the returned function rejects with that error, so
 * that the caller can log it.
 */
export function routeRequests(byRouteKey: Record<string, Invoke | undefined>): Fetch {
  const routes = sortRoutes(byRouteKey);
  return async (request) => {
    const target = `${request.method} ${new URL(request.url).pathname}`;
    const route = routes.find(({ pattern }) => pattern.test(target));
    const handler = route?.handler;
    if (!handler) return Response.json({ message: 'Not Found' }, { status: 404 });
    let event: APIGatewayProxyEventV2;
    try {
      event = await toGatewayEvent(request, route.key);
    } catch (error) {
      if (error instanceof TooLarge) return Response.json({ message: 'Request Entity Too Large' }, { status: 413 });
      throw error;
    }
    const parameters = route.pattern.exec(target)?.groups;
    const result = await handler({ ...event, ...(parameters && { pathParameters: { ...parameters } }) });
    if (exceedsLimit(result)) return Response.json({ message: 'Internal Server Error' }, { status: 500 });
    return toResponse(result);
  };
}

/** Builds an event in payload format 2.0. Throws `TooLarge` for a request that is over Lambda's limit. */
async function toGatewayEvent(request: Request, routeKey = '$default'): Promise<APIGatewayProxyEventV2> {
  const url = new URL(request.url);
  const { cookie, ...headers } = Object.fromEntries(request.headers);
  const body = await readRequestBody(request, PAYLOAD_LIMIT);
  const isBase64Encoded = body.length > 0 && !(TEXT_TYPE.test(headers['content-type'] ?? '') && isUtf8(body));
  const query = [...new Set(url.searchParams.keys())].map((key) => [key, url.searchParams.getAll(key).join(',')]);
  const now = new Date();
  const event: APIGatewayProxyEventV2 = {
    version: '2.0',
    routeKey,
    rawPath: url.pathname,
    rawQueryString: url.search.slice(1),
    ...(cookie && { cookies: cookie.split(/;\s*/) }),
    headers: {
      ...headers,
      host: url.host,
      'content-length': String(body.length),
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-port': url.port || (url.protocol === 'https:' ? '443' : '80'),
      'x-forwarded-proto': url.protocol.slice(0, -1),
    },
    ...(query.length > 0 && { queryStringParameters: Object.fromEntries(query) as Record<string, string> }),
    requestContext: {
      accountId: '000000000000',
      apiId: 'local',
      domainName: url.host,
      domainPrefix: url.hostname.split('.')[0] ?? '',
      http: {
        method: request.method,
        path: url.pathname,
        protocol: 'HTTP/1.1',
        sourceIp: '127.0.0.1',
        userAgent: headers['user-agent'] ?? '',
      },
      requestId: randomUUID(),
      routeKey,
      stage: '$default',
      time: now.toUTCString().replace(/^\w+, (\d+) (\w+) (\d+) (\S+) GMT$/, '$1/$2/$3:$4 +0000'),
      timeEpoch: now.getTime(),
    },
    ...(body.length > 0 && { body: body.toString(isBase64Encoded ? 'base64' : 'utf8') }),
    isBase64Encoded,
  };
  if (exceedsLimit(event)) throw new TooLarge(`the event is larger than ${PAYLOAD_LIMIT} bytes`);
  return event;
}

/**
 * Throws `TooLarge` at the limit, and leaves the stream open: cancelling it would drop the connection before the reply.
 */
export async function readRequestBody(request: Request, limit: number): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of (request.body?.values({ preventCancel: true }) ?? []) as AsyncIterable<Uint8Array>) {
    size += part.length;
    if (size > limit) throw new TooLarge(`the request is larger than ${limit} bytes`);
    parts.push(part);
  }
  return Buffer.concat(parts);
}

function toResponse(result: unknown): Response {
  const { statusCode, ...reply } = (result ?? {}) as APIGatewayProxyStructuredResultV2;
  if (statusCode === undefined) return Response.json(result ?? null);
  const headers = new Headers(Object.entries(reply.headers ?? {}).map(([name, value]) => [name, String(value)]));
  for (const cookie of reply.cookies ?? []) headers.append('set-cookie', cookie);
  const body = Buffer.from(reply.body ?? '', reply.isBase64Encoded ? 'base64' : 'utf8');
  return new Response(WITHOUT_BODY.has(statusCode) ? null : body, { status: statusCode, headers });
}

function exceedsLimit(payload: unknown): boolean {
  return Buffer.byteLength(JSON.stringify(payload ?? null)) > PAYLOAD_LIMIT;
}

function sortRoutes(handlers: Record<string, Invoke | undefined>): Route[] {
  return Object.entries(handlers)
    .map(([key, handler]) => ({ key, handler, pattern: compileRouteKey(key) }))
    .sort((a, b) => specificity(b.key) - specificity(a.key));
}

/**
 * Routes with a higher number are tried first. Whole paths come before greedy ones such as `{proxy+}`, then more fixed
 * segments before fewer, then a named method before `ANY`. `$default` is last.
 */
function specificity(routeKey: string): number {
  if (routeKey === '$default') return -1;
  const isGreedy = routeKey.includes('+}');
  const fixedSegments = routeKey.match(/\/[^{]/g)?.length ?? 0;
  const namesMethod = !routeKey.startsWith('ANY ');
  return (isGreedy ? 0 : 1000) + 2 * fixedSegments + (namesMethod ? 1 : 0);
}

function compileRouteKey(routeKey: string): RegExp {
  if (routeKey === '$default') return /^/;
  const source = routeKey
    .replaceAll('.', '\\.')
    .replace(/^ANY /, '\\w+ ')
    .replace(/\{(\w+)(\+?)\}/g, (_, name: string, greedy: string) => `(?<${name}>${greedy ? '.*' : '[^/]+'})`);
  return new RegExp(`^${source}$`);
}
