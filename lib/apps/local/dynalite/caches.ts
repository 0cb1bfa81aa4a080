/**
 * Patches two caches into dynalite, which otherwise spends a third of its time parsing the same few expressions and
 * reading one table's description. Requests that differ only in their attribute names and values have the same shape.
 * Each shape is parsed once, into a template that later requests fill in.
 */
import { LRUCache } from 'lru-cache';
import { storage, validations, type Done, type DynaliteTable, type Request } from './internals.ts';

/** Each kind of expression, and the field of the request in which dynalite stores its syntax tree. */
const PARSED_FIELDS = {
  UpdateExpression: '_updates',
  ConditionExpression: '_condition',
  KeyConditionExpression: '_keyCondition',
  FilterExpression: '_filter',
  ProjectionExpression: '_projection',
};

/** Returns a shape's syntax trees with one request's names and values substituted. */
type Template = (substitutions: unknown[]) => unknown;

const { validateExpressions, validateAttributeValue } = validations;
const templates = new LRUCache<string, Template>({ max: 1000 });

validations.validateExpressions = (request) => {
  const { ExpressionAttributeNames: names = {}, ExpressionAttributeValues: values = {} } = request;
  const placeholders = [...Object.keys(names), ...Object.keys(values)];
  const substitutions = [...Object.values(names), ...Object.values(values)];
  const texts = Object.keys(PARSED_FIELDS).map((kind) => (request[kind] as string | undefined) ?? '');
  // Whether a request is valid also depends on its values, and on the order of the two ends of a BETWEEN. Requests with
  // an invalid value or a range therefore bypass the cache.
  const isRange = texts.some((text) => /between/i.test(text));
  if (isRange || placeholders.length === 0 || Object.values(values).some(validateAttributeValue)) {
    return validateExpressions(request);
  }
  const shape = JSON.stringify([
    texts.map((text) => text.replace(/[#:]\w+/g, (each) => `${each[0]}${placeholders.indexOf(each)}`)),
    substitutions.map((each) => (typeof each === 'string' ? substitutions.indexOf(each) : Object.keys(each))),
  ]);
  let template = templates.get(shape);
  if (!template) {
    const problem = validateExpressions({ ...request });
    if (problem) return problem;
    template = compile(request);
    templates.set(shape, template);
  }
  Object.assign(request, template(substitutions));
  return undefined;
};

/**
 * Builds the template for a valid request. Each name is parsed as its own placeholder, such as `#a`, and each value is
 * recognized in the tree by object identity.
 */
function compile(request: Request): Template {
  const names = Object.keys(request.ExpressionAttributeNames ?? {});
  const blanks: unknown[] = [...names, ...Object.values(request.ExpressionAttributeValues ?? {})];
  const parsed: Request = { ...request };
  if (names.length > 0) parsed.ExpressionAttributeNames = Object.fromEntries(names.map((name) => [name, name]));
  validateExpressions(parsed);

  const compileNode = (node: unknown): Template => {
    const index = blanks.indexOf(node);
    if (index >= 0) return (substitutions) => substitutions[index];
    if (typeof node !== 'object' || node === null) return () => node;
    if (Array.isArray(node)) {
      const items = node.map(compileNode);
      return (substitutions) => items.map((item) => item(substitutions));
    }
    const fields = Object.entries(node).map(([name, value]) => [compileNode(name), compileNode(value)] as const);
    return (substitutions) => {
      const copy: Record<string, unknown> = {};
      for (const [name, value] of fields) copy[name(substitutions) as string] = value(substitutions);
      return copy;
    };
  };
  return compileNode(Object.fromEntries(Object.values(PARSED_FIELDS).map((tree) => [tree, parsed[tree]])));
}

const { create } = storage;

// A table's description is cached once the table is active, since Belfry never changes it after that.
storage.create = (options) => {
  const store = create(options);
  const { getTable } = store;
  const active = new Map<string, DynaliteTable>();
  store.getTable = (name, ...rest) => {
    const done = rest.at(-1) as Done<DynaliteTable>;
    if (active.has(name)) return done(null, active.get(name));
    getTable(name, rest[0] !== false, (error, table) => {
      if (table?.TableStatus === 'ACTIVE') active.set(name, table);
      done(error, table);
    });
  };
  return store;
};
