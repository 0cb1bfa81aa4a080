import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import type { Route } from '../router.ts';
import { LOG_HEADERS } from '../shapes.ts';
import { Schemas, type JsonSchema } from './json-schema.ts';

const INFO = {
  title: 'Belfry',
  version: '1',
  description:
    'Times are Unix seconds, and 0 means never. A body may hold the read-only fields of an object that was read, ' +
    'which are ignored; any other unknown field is an error. Some rules, such as those for a cron entry, are ' +
    'beyond a schema: a 400 names the field and the problem.',
};

const ERRORS = {
  400: 'The request is not valid; the message names the cause and the place',
  401: 'The token or signature is missing, wrong or expired',
  403: 'The caller may not do this',
  404: 'It does not exist, or the caller may not see it',
  409: 'It clashes with what is stored',
  413: 'The request is past a limit',
  500: "An internal error; the message has the request's id in the server's log",
  503: 'A transient failure; the same request may succeed later',
};
type ErrorStatus = keyof typeof ERRORS;

const errorShape = z.object({ error: z.string() }).meta({ id: 'Error' });

const TEXT = { type: 'string' } as const;
const PAGE_HEADERS = { Link: { description: 'The next, first and prev pages, where there are such', schema: TEXT } };
const LOG_PAGE_HEADERS = {
  Link: { description: 'The next page, if more lines can be read now', schema: TEXT },
  [LOG_HEADERS.next]: { description: 'The "from" that continues after this reply', schema: { type: 'integer' } },
  [LOG_HEADERS.complete]: { description: 'Whether no more lines can come', schema: { type: 'boolean' } },
};

/** An OpenAPI 3.1 description of these routes, and of the webhook, which another function serves. */
export function describeApi(routes: readonly Route[]): { openapi: string; [section: string]: unknown } {
  const schemas = new Schemas();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: describeOperation(route, schemas) };
  }
  paths['/webhooks/{host}'] = { post: describeWebhook(schemas) };
  const content = json(schemas.reply(errorShape, 'error'));
  const responses = Object.entries(ERRORS).map(
    ([status, description]) => [errorName(status), { description, content }] as const,
  );
  return {
    openapi: '3.1.0',
    info: INFO,
    security: [{ bearer: [] }],
    paths,
    components: {
      schemas: schemas.components,
      responses: Object.fromEntries(responses),
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer' },
        exchange: {
          type: 'apiKey',
          in: 'header',
          name: 'Token',
          description: 'A token to exchange for a short-lived one',
        },
      },
    },
  };
}

function describeOperation(route: Route, schemas: Schemas): object {
  const { method, path, summary, body, status = 200 } = route;
  const words =
    path
      .replace('/api/v1', '')
      .replaceAll('{', 'by/')
      .match(/[a-z\d]+/gi) ?? [];
  const operationId = method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  const { properties: query = {}, required = [] } = route.query
    ? schemas.request(route.query, `${operationId}Query`)
    : {};
  const isPublic = route.public;
  const isExchange = path === '/authenticate/token';
  const reply = schemas.reply(route.reply, `${operationId}Reply`);
  return {
    operationId,
    summary,
    tags: words.slice(0, 1),
    ...(isPublic && { security: isExchange ? [{ exchange: [] }] : [] }),
    parameters: [
      ...pathParameters(path),
      ...Object.entries(query).map(([name, schema]) => ({
        name,
        in: 'query',
        required: required.includes(name),
        schema,
      })),
    ],
    // A missing body is read as an empty object, so a body is required only if an empty one is invalid.
    requestBody: body && { required: !body.safeParse({}).success, content: json(schemas.request(body, operationId)) },
    responses: {
      [status]: {
        description: STATUS_CODES[status],
        headers: replyHeaders(path, query),
        content: route.text ? { [route.text]: { schema: reply } } : json(reply),
      },
      ...errors(400, 500, 503),
      ...(isPublic && isExchange && errors(401, 403)),
      ...(isPublic && path.includes('{') && errors(404)),
      ...(!isPublic && errors(401, 403, 404)),
      ...(method !== 'GET' && errors(409, 413)),
    },
  };
}

function replyHeaders(path: string, query: object): object | undefined {
  if ('per_page' in query) return PAGE_HEADERS;
  return path.endsWith('/log') ? LOG_PAGE_HEADERS : undefined;
}

function describeWebhook(schemas: Schemas): object {
  const receipt = (shape: z.ZodRawShape): object => json(schemas.reply(z.object(shape), 'webhook'));
  return {
    operationId: 'postWebhooksByHost',
    summary: "Takes a git host's event",
    description: "Needs no token: the host proves in its own headers that it has the host's webhook secret.",
    tags: ['webhooks'],
    security: [],
    parameters: pathParameters('{host}'),
    requestBody: { required: true, content: json({ type: 'object', description: "In the host's own format" }) },
    responses: {
      200: {
        description: 'Nothing follows from it',
        content: receipt({ status: z.literal('ignored'), reason: z.string() }),
      },
      202: { description: 'Its work is queued', content: receipt({ status: z.literal('queued') }) },
      ...errors(400, 401, 404, 413, 500, 503),
    },
  };
}

function pathParameters(path: string): object[] {
  return [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({ name, in: 'path', required: true, schema: TEXT }));
}

function json(schema: JsonSchema): object {
  return { 'application/json': { schema } };
}

function errors(...statuses: ErrorStatus[]): object {
  return Object.fromEntries(
    statuses.map((status) => [status, { $ref: `#/components/responses/${errorName(status)}` }]),
  );
}

function errorName(status: number | string): string {
  return `Error${status}`;
}
