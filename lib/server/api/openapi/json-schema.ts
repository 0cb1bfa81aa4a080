import { z } from 'zod';
import * as shapes from '../shapes.ts';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

const COMPONENTS = '#/components/schemas/';

/** `repoShape` is published as `Repo`. A shape from another file is named by `.meta({ id })`, or else written out. */
const NAMES = new Map<unknown, string>(
  Object.entries(shapes)
    .filter(([name]) => name.endsWith('Shape'))
    .map(([name, shape]) => [shape, name.charAt(0).toUpperCase() + name.slice(1, -'Shape'.length)]),
);

/** Turns zod schemas into those of one OpenAPI description, and gathers the named ones that they refer to. */
export class Schemas {
  readonly components: Record<string, JsonSchema> = {};

  /** Converts the schema of what a client may send. `owner` is the prefix for the names of its recursive parts. */
  request(schema: z.ZodType, owner: string): JsonSchema {
    return this.#convert(schema, owner, {
      io: 'input',
      override: (each) => addPipedRules(each.zodSchema, each.jsonSchema),
    });
  }

  reply(schema: z.ZodType, owner: string): JsonSchema {
    return this.#convert(schema, owner, {
      io: 'output',
      override: ({ zodSchema, jsonSchema }) => {
        // A generated client must survive a field that a later version adds.
        if (jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
        // A named shape moves to `components`, and a reference is left in its stead.
        const name = NAMES.get(zodSchema);
        if (!name) return;
        this.components[name] = { ...jsonSchema };
        for (const key of Object.keys(jsonSchema)) Reflect.deleteProperty(jsonSchema, key);
        jsonSchema.$ref = COMPONENTS + name;
      },
    });
  }

  #convert(schema: z.ZodType, owner: string, options: z.core.ToJSONSchemaParams): JsonSchema {
    // The schema is wrapped in an array because zod refers to a root as `#`, which here would mean the whole OpenAPI
    // document.
    const text = JSON.stringify(z.toJSONSchema(z.array(schema), options))
      .replaceAll('"#/$defs/', `"${COMPONENTS}`)
      .replace(/__schema(?=\d+")/g, `${owner}Value`);
    const { items, $defs } = JSON.parse(text) as { items: JsonSchema; $defs?: Record<string, JsonSchema> };
    Object.assign(this.components, $defs);
    return items;
  }
}

/**
 * Zod describes only the first schema of a pipe. This adds what that would lose: a default, and the choices or pattern
 * that apply to a string once it is trimmed.
 */
function addPipedRules(schema: z.core.$ZodType, described: JsonSchema): void {
  if (!(schema instanceof z.ZodPipe)) return;
  if (schema.in instanceof z.ZodDefault) described.default = schema.in.def.defaultValue;
  if (schema.in instanceof z.ZodString && (schema.out instanceof z.ZodEnum || schema.out instanceof z.ZodString)) {
    Object.assign(described, z.toJSONSchema(schema.out), { $schema: undefined });
  }
}
