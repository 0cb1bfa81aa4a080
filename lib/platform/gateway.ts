/** Adapts API Gateway's events to plain requests and replies, and maps errors to HTTP statuses. */
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import {
  Conflict,
  Forbidden,
  InvalidInput,
  NotFound,
  TooLarge,
  Unauthenticated,
  Unavailable,
  UserError,
} from '../base/errors.ts';
import type { Context } from './context.ts';
import { withLogging, type Handler } from './lambda.ts';

export type HttpReply = APIGatewayProxyStructuredResultV2;
export type HttpHandler = Handler<APIGatewayProxyEventV2, HttpReply>;

export interface HttpRequest {
  method: string;
  /** The URL that the client used. */
  url: URL;
  headers: Record<string, string | undefined>;
  body: Buffer;
}

/** The first match wins, so subclasses come before `UserError`. */
const STATUSES = [
  [InvalidInput, 400],
  [Unauthenticated, 401],
  [Forbidden, 403],
  [NotFound, 404],
  [Conflict, 409],
  [TooLarge, 413],
  [UserError, 400],
  [Unavailable, 503],
] as const;

/**
 * Wraps a request handler for Lambda. Every error becomes `{"error": "…"}`, the only shape that Vela's clients can
 * read.
 */
export function httpHandler(context: Context, handle: (request: HttpRequest) => Promise<HttpReply>): HttpHandler {
  const withSecurityHeaders = (reply: HttpReply): HttpReply => ({
    ...reply,
    headers: { 'x-content-type-options': 'nosniff', 'cache-control': 'no-store', ...reply.headers },
  });
  return withLogging(context, async (event: APIGatewayProxyEventV2) =>
    withSecurityHeaders(await handle(toRequest(event))),
  ).onError(({ error, event, context: { awsRequestId } }) => {
    const status = STATUSES.find(([kind]) => error instanceof kind)?.[1];
    const fields = { method: event.requestContext.http.method, path: event.rawPath, error };
    if (status === 503) context.log.warn('request met a passing fault', fields);
    if (status) return withSecurityHeaders(jsonReply(status, { error: error?.message }));
    context.log.error('request failed', { ...fields, requestId: awsRequestId });
    return withSecurityHeaders(
      jsonReply(500, { error: `internal error; the server's log has it as request ${awsRequestId}` }),
    );
  });
}

export function jsonReply(statusCode: number, body: unknown, headers: Record<string, string> = {}): HttpReply {
  return { statusCode, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) };
}

export function bearerToken({ headers }: HttpRequest): string | undefined {
  return /^bearer +(\S+) *$/i.exec(headers.authorization ?? '')?.[1];
}

function toRequest(event: APIGatewayProxyEventV2): HttpRequest {
  const { headers, requestContext } = event;
  const scheme = headers['x-forwarded-proto'] === 'http' ? 'http' : 'https';
  const url = URL.parse(`${scheme}://${headers.host ?? requestContext.domainName}`);
  if (!url) throw new InvalidInput('the Host header is not a host name');
  url.pathname = event.rawPath;
  url.search = event.rawQueryString;
  const body = Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8');
  return { method: requestContext.http.method, url, headers, body };
}
