import { describe, expect, it } from 'vitest';
import { useWorld } from '../../support/world.ts';
import { FORMATS, readFixture } from './support/fixtures.ts';
import { apiBreaks } from './support/openapi.ts';

const SCHEDULES = '/api/v1/schedules/{org}/{repo}';

describe.each(FORMATS)('a client of the API of %s', (format) => {
  const released = readFixture(format, 'openapi.json');
  const compareWithEdited = (edit) => {
    const edited = structuredClone(released);
    const { get: list, post: add } = edited.paths[SCHEDULES];
    const body = add.requestBody.content['application/json'].schema;
    const parameter = (name) => list.parameters.find((each) => each.name === name);
    const { paths, components } = edited;
    edit({ paths, list, add, body, parameter, fire: components.schemas.Fire, repo: components.schemas.Repo });
    return apiBreaks(released, edited);
  };

  describe('with the description that is served today', () => {
    const world = useWorld();

    it('loses nothing, and has none of its requests refused', async () => {
      expect(apiBreaks(released, await world.ok('GET', '/api/v1/openapi.json'))).toEqual([]);
    });
  });

  it('is not broken by additions, or by looser requests', () => {
    const add = ({ paths, list, body, fire }) => {
      paths['/api/v1/added'] = { get: list };
      list.parameters.push({ name: 'added', in: 'query', schema: { type: 'string' } });
      body.properties.added = { type: 'string' };
      body.properties.entry = { anyOf: [{ type: 'array' }, { type: 'string', maxLength: 2000 }] };
      body.properties.target.enum.push('added');
      body.required = [];
      fire.properties.added = { type: 'string' };
      fire.required.push('added');
      fire.properties.outcome.enum.push('added');
    };
    expect(compareWithEdited(add)).toEqual([]);
  });

  it.each([
    [`POST ${SCHEDULES}: is gone`, ({ paths }) => delete paths[SCHEDULES].post],
    ['authenticates differently', ({ paths }) => delete paths['/healthz'].get.security],
    ['search is gone', ({ parameter }) => (parameter('search').name = 'query')],
    ['search is required', ({ parameter }) => (parameter('search').required = true)],
    ['per_page has another default', ({ parameter }) => (parameter('per_page').schema.default = 30)],
    ['body.enabled is gone', ({ body }) => delete body.properties.enabled],
    ['body.entry is required', ({ body }) => body.required.push('entry')],
    ['body.entry has a lower maxLength', ({ body }) => (body.properties.entry.maxLength = 999)],
    ['body.entry has a higher minLength', ({ body }) => (body.properties.entry.minLength = 9)],
    ['body.entry has a new pattern', ({ body }) => (body.properties.entry.pattern = '^\\S')],
    ['body.entry takes only listed values', ({ body }) => (body.properties.entry.enum = ['@daily'])],
    ['body.timezone no longer takes null', ({ body }) => body.properties.timezone.anyOf.pop()],
    ['body.target lost the value host', ({ body }) => body.properties.target.enum.pop()],
    ['reply 201 is gone', ({ add }) => delete add.responses[201]],
    ['Link is gone', ({ list }) => delete list.responses[200].headers],
    ['.repo.link is gone', ({ repo }) => delete repo.properties.link],
    ['.reason can be absent', ({ fire }) => (fire.required = fire.required.filter((name) => name !== 'reason'))],
    ['.reason can now be null', ({ fire }) => (fire.properties.reason.type = ['string', 'null'])],
    ['.outcome lost the value', ({ fire }) => fire.properties.outcome.enum.pop()],
  ])('would be told: %s', (message, edit) => {
    expect(compareWithEdited(edit)).toContainEqual(expect.stringContaining(message));
  });
});
