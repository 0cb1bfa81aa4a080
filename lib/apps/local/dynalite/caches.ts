/** Left alone, dynalite spends a third of its time on parsing the same few expressions, and on one table's description. */
import { LRUCache } from 'lru-cache';
import { storage, validations, type Done, type DynaliteTable, type Request } from './internals.ts';

/** Each kind of expression, and where dynalite keeps its tree. */
const TREES = {
  UpdateExpression: '_updates',
  ConditionExpression: '_condition',
  KeyConditionExpression: '_keyCondition',
  FilterExpression: '_filter',
  ProjectionExpression: '_projection',
};

/** Puts a request's names and values into a parsed shape. */
type Fill = (fillings: unknown[]) => unknown;

const { validateExpressions, validateAttributeValue } = validations;
const shapes = new LRUCache<string, Fill>({ max: 1000 });

validations.validateExpressions = (request) => {
  const { ExpressionAttributeNames: names = {}, ExpressionAttributeValues: values = {} } = request;
  const placeholders = [...Object.keys(names), ...Object.keys(values)];
  const fillings = [...Object.values(names), ...Object.values(values)];
  const texts = Object.keys(TREES).map((kind) => (request[kind] as string | undefined) ?? '');
  // Whether dynalite takes a request depends on its shape, on the values themselves, and on the order of a range's ends.
  const isRange = texts.some((text) => /between/i.test(text));
  if (isRange || placeholders.length === 0 || Object.values(values).some(validateAttributeValue)) {
    return validateExpressions(request);
  }
  const shape = JSON.stringify([
    texts.map((text) => text.replace(/[#:]\w+/g, (each) => `${each[0]}${placeholders.indexOf(each)}`)),
    fillings.map((each) => (typeof each === 'string' ? fillings.indexOf(each) : Object.keys(each))),
  ]);
  let fill = shapes.get(shape);
  if (!fill) {
    const fault = validateExpressions({ ...request });
    if (fault) return fault;
    shapes.set(shape, (fill = compile(request)));
  }
  Object.assign(request, fill(fillings));
  return undefined;
};

/** Parses a sound request with a blank for each name, and knows each value by its identity. */
function compile(request: Request): Fill {
  const names = Object.keys(request.ExpressionAttributeNames ?? {});
  const blanks: unknown[] = [...names, ...Object.values(request.ExpressionAttributeValues ?? {})];
  const parsed: Request = { ...request };
  if (names.length > 0) parsed.ExpressionAttributeNames = Object.fromEntries(names.map((name) => [name, name]));
  validateExpressions(parsed);

  const fillerOf = (node: unknown): Fill => {
    const index = blanks.indexOf(node);
    if (index >= 0) return (fillings) => fillings[index];
    if (typeof node !== 'object' || node === null) return () => node;
    if (Array.isArray(node)) {
      const items = node.map(fillerOf);
      return (fillings) => items.map((item) => item(fillings));
    }
    const fields = Object.entries(node).map(([name, value]) => [fillerOf(name), fillerOf(value)] as const);
    return (fillings) => {
      const copy: Record<string, unknown> = {};
      for (const [name, value] of fields) copy[name(fillings) as string] = value(fillings);
      return copy;
    };
  };
  return fillerOf(Object.fromEntries(Object.values(TREES).map((tree) => [tree, parsed[tree]])));
}

const { create } = storage;

// Belfry never changes a table once it is active.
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
