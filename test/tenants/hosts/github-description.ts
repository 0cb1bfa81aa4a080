/** Checks the mock of GitHub, and those who call it, against GitHub's own description of its API. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** The parameters whose values may hold slashes. */
const SPANS_SEGMENTS = ['path', 'ref', 'basehead', 'branch'];
/** The description names these errors for few of the operations that can give them. */
const GENERAL_ERRORS = [400, 401, 403, 404, 409, 422, 429];

let loaded;

/** The description has 13 MB, so it is read at the first request, and a schema is compiled at its first use. */
function load() {
  const Ajv = require('ajv');
  const file = require.resolve('@octokit/openapi/generated/api.github.com.json');
  const { paths, components } = JSON.parse(readFileSync(file, 'utf8'));
  const operations = Object.entries(paths).flatMap(([template, methods]) => {
    const source = template.replace(/\{([^}]+)\}/g, (_, name) => (SPANS_SEGMENTS.includes(name) ? '(.+)' : '([^/]+)'));
    const pattern = new RegExp(`^${source}$`);
    const literals = template.replace(/\{[^}]+\}/g, '').length;
    return Object.entries(methods).map(([method, operation]) => {
      return { ...operation, method: method.toUpperCase(), template, pattern, literals };
    });
  });
  const options = { strict: false, allErrors: true, validateSchema: false, logger: false, code: { optimize: false } };
  const [json, text] = [options, { ...options, coerceTypes: 'array' }].map((each) =>
    require('ajv-formats')(new Ajv(each)),
  );
  operations.sort((one, other) => other.literals - one.literals);
  return { components, operations, json, text, validators: new Map() };
}

function resolve(part) {
  const [, , kind, name] = part.$ref?.split('/') ?? [];
  return kind ? resolve(loaded.components[kind][name]) : part;
}

/**
 * Turns OpenAPI's schema into JSON Schema. A field that the description does not name is refused, since a misspelt one
 * would otherwise pass. In a reply no field is required, because the mock sends only those that someone reads.
 */
function convert(part, isReply, isOpen = false) {
  const { nullable, required, properties, items, allOf, anyOf, oneOf, additionalProperties, ...rest } = resolve(part);
  const each = (list, open) => list.map((one) => convert(one, isReply, open));
  const choices = oneOf ?? anyOf;
  const schema = { ...rest, discriminator: undefined, ...(!isReply && required && { required }) };
  if (items) schema.items = convert(items, isReply);
  if (allOf) schema.allOf = each(allOf, true);
  if (choices) schema.anyOf = each(choices, isOpen || properties !== undefined);
  if (properties && Object.keys(properties).length > 0) {
    schema.properties = Object.fromEntries(
      Object.entries(properties).map(([name, one]) => [name, convert(one, isReply)]),
    );
    schema.additionalProperties = Boolean(additionalProperties ?? (isOpen || allOf || choices));
  }
  return nullable ? { anyOf: [{ type: 'null' }, schema] } : schema;
}

function faultsOf(what, value, ajv, makeSchema) {
  if (!loaded.validators.has(what)) loaded.validators.set(what, ajv.compile(makeSchema()));
  const validate = loaded.validators.get(what);
  if (validate(value)) return [];
  return validate.errors.map(({ instancePath, message, params }) => {
    return `${what}${instancePath.replace(/\/\d+/g, '/*')} ${message} ${params.additionalProperty ?? ''}`.trim();
  });
}

/** Finds the operation for a path under the API's root. GitHub serves a repo by its id too, and redirects to that. */
export function findOperation(method, path) {
  loaded ??= load();
  const named = path.replace(/^\/repositories\/\d+/, '/repos/owner/repo');
  return loaded.operations.find((operation) => operation.method === method && operation.pattern.test(named));
}

function requestFaults(name, { parameters = [], requestBody }, query, body) {
  const inQuery = parameters.map(resolve).filter((parameter) => parameter.in === 'query');
  // The description calls `created` a date-time, but also says that it takes the search syntax, such as `>=DATE`.
  const schemaOf = ({ name, schema }) => (name === 'created' ? { type: 'string' } : convert(schema, false));
  const faults = faultsOf(`${name}: query`, Object.fromEntries(query), loaded.text, () => ({
    properties: Object.fromEntries(inQuery.map((parameter) => [parameter.name, schemaOf(parameter)])),
    required: inQuery.filter(({ required }) => required).map(({ name }) => name),
    additionalProperties: false,
  }));
  if (!body) return requestBody?.required ? [...faults, `${name}: has no body`] : faults;
  const schema = requestBody?.content['application/json']?.schema ?? { maxProperties: 0 };
  return [...faults, ...faultsOf(`${name}: body`, body, loaded.json, () => convert(schema, false))];
}

function replyFaults(name, { responses }, accept, { status, headers, text }) {
  if (status >= 300 && status < 400) return [];
  if (!responses[status] && !GENERAL_ERRORS.includes(status) && status < 500)
    return [`${name}: never answers ${status}`];
  if (!headers.get('content-type')?.includes('json')) return [];
  const { content = {} } = status < 300 ? resolve(responses[status]) : loaded.components.responses.validation_failed;
  const type = Object.keys(content).find((each) => accept?.startsWith(each)) ?? 'application/json';
  const schema = content[type]?.schema ?? { maxProperties: 0 };
  return faultsOf(`${name}: ${status} ${type}`, JSON.parse(text), loaded.json, () => convert(schema, true));
}

/** Returns a sentence for each way in which a request or its reply departs from the description. */
export function exchangeFaults({ method, path, query, accept, body }, reply) {
  const operation = findOperation(method, path);
  if (!operation) return [`${method} ${path}: GitHub has no such operation`];
  const name = `${method} ${operation.template}`;
  return [...requestFaults(name, operation, query, body), ...replyFaults(name, operation, accept, reply)];
}
