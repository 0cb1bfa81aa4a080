import { Validator } from '@seriousme/openapi-schema-validator';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { bodySchema, clearable, optional } from '../../../lib/server/api/input/read.ts';
import { describeApi } from '../../../lib/server/api/openapi/describe.ts';
import { ROUTES } from '../../../lib/server/api/routes/all.ts';
import { replyFaults } from '../../support/reply-check.ts';
import { useWorld } from '../../support/world.ts';

const described = (routes) => JSON.parse(JSON.stringify(describeApi(routes)));
const schemaOf = ({ content }) => content['application/json'].schema;
const { paths, components } = described(ROUTES);
const operationOf = ({ method, path }) => paths[path][method.toLowerCase()];

describe('the served description', () => {
  const world = useWorld();

  it('needs no token, and is valid OpenAPI 3.1 whose references resolve', async () => {
    const { body } = await world.api('GET', '/api/v1/openapi.json', undefined, '');
    expect(body).toMatchObject({ servers: [{ url: world.url }], paths });
    const validator = new Validator();
    expect(await validator.validate(body)).toEqual({ valid: true });
    expect(validator.version).toBe('3.1');
    expect(validator.resolveRefs().components.schemas.Schedule.properties.repo.required).toContain('full_name');
  });
});

it('has every route and the webhook, each with its own id and each path in one spelling', () => {
  const ids = Object.values(paths).flatMap((methods) => Object.values(methods).map(({ operationId }) => operationId));
  expect(new Set(ids).size).toBe(ROUTES.length + 1);
  const templates = Object.keys(paths).map((path) => path.replace(/\{\w+\}/g, '{}'));
  expect(templates).toEqual([...new Set(templates)]);
});

it.each(ROUTES.filter(({ body }) => body))('$method $path asks for the fields that it needs, with types', (route) => {
  const { properties, required = [] } = schemaOf(operationOf(route).requestBody);
  const missed = route.body.safeParse({}).error?.issues.flatMap(({ code, path }) => (code === 'custom' ? [] : path));
  expect(new Set(required)).toEqual(new Set(missed));
  const isVague = ([, field]) => !['type', 'anyOf', 'oneOf', '$ref', 'readOnly'].some((key) => key in field);
  expect(Object.entries(properties).filter(isVague)).toEqual([]);
});

it('sees through optional, clearable and tidied fields', () => {
  const fields = {
    kind: z
      .string()
      .trim()
      .pipe(z.enum(['a', 'b'])),
    note: optional(z.string().max(5)),
    size: clearable(z.number().min(1)),
  };
  const reply = z.object({ id: z.int() });
  const { requestBody } = described([{ method: 'PUT', path: '/x', body: bodySchema(fields, reply), reply }]).paths['/x']
    .put;
  expect(requestBody.required).toBe(true);
  expect(schemaOf(requestBody)).toEqual({
    type: 'object',
    properties: {
      id: { readOnly: true },
      kind: { type: 'string', enum: ['a', 'b'] },
      note: { type: 'string', maxLength: 5 },
      size: { anyOf: [{ type: 'number', minimum: 1 }, { type: 'null' }] },
    },
    required: ['kind'],
    additionalProperties: false,
  });
});

it('describes named shapes, paging, text, errors and security', () => {
  const { parameters, responses, security } = paths['/api/v1/repos'].get;
  expect(Object.keys(components.schemas)).toEqual(expect.arrayContaining(['Repo', 'Run', 'Job', 'Host', 'Error']));
  expect(schemaOf(responses[200])).toEqual({ type: 'array', items: { $ref: '#/components/schemas/Repo' } });
  expect(parameters.find(({ name }) => name === 'per_page')).toMatchObject({
    required: false,
    schema: { type: 'integer', default: 10 },
  });
  expect(responses).toMatchObject({ 200: { headers: { Link: {} } }, 401: {} });
  expect([security, paths['/healthz'].get.security]).toEqual([undefined, []]);
  expect(paths['/api/v1/runs/{org}/{repo}/{id}/jobs/{job}/log'].get.responses[200]).toMatchObject({
    headers: { 'belfry-log-next': {} },
    content: { 'text/plain': {} },
  });
});

it.each([
  [{ status: 'ok', extra: 1 }, 200, 'extra: is not in the schema'],
  [{ status: 1 }, 200, 'status: Invalid input'],
  [{}, 200, 'status: Invalid input'],
  [{ status: 'ok' }, 201, 'the status is 201'],
])('the check on every reply catches %j with %i', async (body, status, fault) => {
  const faults = await replyFaults(new Request('http://127.0.0.1/healthz'), Response.json(body, { status }));
  expect(faults).toEqual([expect.stringContaining(fault)]);
});
