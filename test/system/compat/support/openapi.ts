const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties'];
/** Whether one of these accepts more than another cannot be worked out, so any change counts as stricter. */
const OPAQUE_RULES = ['pattern', 'format', 'multipleOf', 'uniqueItems', 'not', 'allOf'];

/** Says where a client that was written against the released description would now break. */
export function apiBreaks(released, today) {
  return [...new Comparison(released, today).breaks()];
}

class Comparison {
  /** The pairs of schemas under comparison, which ends the descent into a schema that contains itself. */
  #open = [];

  constructor(released, today) {
    this.released = released;
    this.today = today;
  }

  *breaks() {
    for (const [path, methods] of Object.entries(this.released.paths)) {
      for (const [method, before] of Object.entries(methods)) {
        const after = this.today.paths[path]?.[method];
        const breaks = after ? this.#operation(before, after) : ['is gone'];
        for (const text of breaks) yield `${method.toUpperCase()} ${path}: ${text}`;
      }
    }
  }

  *#operation(before, after) {
    if (before.operationId !== after.operationId) yield 'has another operationId';
    const security = (operation, description) => JSON.stringify(operation.security ?? description.security);
    if (security(before, this.released) !== security(after, this.today)) yield 'authenticates differently';

    const twin = (parameter, list) => list.find((each) => each.name === parameter.name && each.in === parameter.in);
    for (const parameter of before.parameters) {
      const now = twin(parameter, after.parameters);
      if (now) yield* this.#schema('request', parameter.schema, now.schema, parameter.name);
      else yield `${parameter.name} is gone`;
    }
    for (const parameter of after.parameters) {
      if (parameter.required && !twin(parameter, before.parameters)?.required) yield `${parameter.name} is required`;
    }
    if (after.requestBody?.required && !before.requestBody?.required) yield 'body is required';
    yield* this.#content('request', before.requestBody, after.requestBody, 'body');

    for (const [status, response] of Object.entries(before.responses)) {
      const [old, now] = [resolve(this.released, response), resolve(this.today, after.responses[status])];
      yield* this.#content('reply', old, now, `reply ${status}`);
      for (const header of Object.keys(old.headers ?? {})) if (!now?.headers?.[header]) yield `${header} is gone`;
    }
  }

  *#content(direction, before, after, place) {
    for (const [type, { schema }] of Object.entries(before?.content ?? {})) {
      if (after?.content?.[type]) yield* this.#schema(direction, schema, after.content[type].schema, place);
      else yield `${place} is gone`;
    }
  }

  /** A request must still accept each form that it did, and a reply may take no form that it did not have. */
  *#schema(direction, before, after, place) {
    if (this.#open.some(([old, now]) => old === before && now === after)) return;
    this.#open.push([before, after]);
    const [oldForms, newForms] = [forms(this.released, before), forms(this.today, after)];
    if (direction === 'request') {
      if ('default' in before && JSON.stringify(before.default) !== JSON.stringify(after.default)) {
        yield `${place} has another default`;
      }
      for (const old of oldForms) {
        const candidates = newForms.filter((now) => includesType(now.type, old.type));
        const attempts = candidates.map((now) => [...this.#requestForm(old, now, place)]);
        yield* closest(attempts) ?? [`${place} no longer takes ${old.type ?? 'any value'}`];
      }
    } else {
      for (const now of newForms) {
        const candidates = oldForms.filter((old) => includesType(old.type, now.type));
        const attempts = candidates.map((old) => [...this.#replyForm(old, now, place)]);
        yield* closest(attempts) ?? [`${place} can now be ${now.type ?? 'any value'}`];
      }
    }
    this.#open.pop();
  }

  *#requestForm(before, after, place) {
    if (!after.type) return;
    for (const key of LOWER_BOUNDS) if (after[key] > (before[key] ?? -Infinity)) yield `${place} has a higher ${key}`;
    for (const key of UPPER_BOUNDS) if (after[key] < (before[key] ?? Infinity)) yield `${place} has a lower ${key}`;
    for (const key of OPAQUE_RULES) {
      if (key in after && JSON.stringify(after[key]) !== JSON.stringify(before[key])) yield `${place} has a new ${key}`;
    }
    if (choices(after) && !choices(before)) yield `${place} takes only listed values`;
    for (const name of after.required ?? []) if (!before.required?.includes(name)) yield `${place}.${name} is required`;
    if (after.additionalProperties === false && before.additionalProperties !== false) {
      yield `${place} refuses unknown fields`;
    }
    if (after.propertyNames) {
      yield* this.#schema('request', before.propertyNames ?? { type: 'string' }, after.propertyNames, `${place} key`);
    }
    yield* this.#parts('request', before, after, place);
  }

  *#replyForm(before, after, place) {
    for (const name of before.required ?? []) {
      if (after.properties?.[name] && !after.required?.includes(name)) yield `${place}.${name} can be absent`;
    }
    yield* this.#parts('reply', before, after, place);
  }

  *#parts(direction, before, after, place) {
    for (const value of choices(before) ?? []) {
      if (choices(after)?.includes(value) === false) yield `${place} lost the value ${value}`;
    }
    for (const [name, field] of Object.entries(before.properties ?? {})) {
      if (after.properties?.[name]) yield* this.#schema(direction, field, after.properties[name], `${place}.${name}`);
      else yield `${place}.${name} is gone`;
    }
    for (const key of ['items', 'additionalProperties']) {
      if (typeof before[key] === 'object') yield* this.#schema(direction, before[key], after[key] || {}, `${place}[]`);
    }
  }
}

function resolve(description, node) {
  if (!node?.$ref) return node;
  const [, ...keys] = node.$ref.split('/');
  return keys.reduce((parent, key) => parent[key], description);
}

/** A schema as a list of alternatives that have at most one type each. */
function forms(description, reference) {
  const schema = resolve(description, reference);
  const union = schema.anyOf ?? schema.oneOf;
  if (union) return union.flatMap((member) => forms(description, member));
  return [schema.type].flat().map((type) => ({ ...schema, type }));
}

function includesType(wide, narrow) {
  return wide === undefined || wide === narrow || (wide === 'number' && narrow === 'integer');
}

function choices(schema) {
  return 'const' in schema ? [schema.const] : schema.enum;
}

function closest(attempts) {
  return attempts.toSorted((a, b) => a.length - b.length)[0];
}
