import { z } from 'zod';
import { NAME_PATTERN } from '../fields.ts';
import {
  ENTRY_FIELDS,
  ENTRY_OR_LIST,
  LIST_FIELDS,
  fileScheduleSchema,
  MAX_FILE_SCHEDULES,
  SCHEDULES_FILE,
} from './format.ts';

/** Describes the schedules file to editors. It uses draft 7, which is the newest that all of them read. */
export function schedulesFileJsonSchema(): object {
  const { $schema, ...schedule } = z.toJSONSchema(fileScheduleSchema, { io: 'input', target: 'draft-7' });
  const properties = { ...schedule.properties };
  for (const field of ENTRY_OR_LIST) properties[field] = either(properties[field], schedule.properties?.entries);
  for (const field of LIST_FIELDS) properties[field] = either(properties[field], { type: 'string' });
  return {
    $schema,
    title: SCHEDULES_FILE,
    description: "A repo's schedules for Belfry",
    type: ['object', 'null'],
    additionalProperties: false,
    properties: {
      schedules: {
        description: 'Each schedule, under its name',
        type: ['object', 'null'],
        maxProperties: MAX_FILE_SCHEDULES,
        propertyNames: { pattern: NAME_PATTERN.source },
        additionalProperties: { ...schedule, properties, oneOf: ENTRY_FIELDS.map((field) => ({ required: [field] })) },
      },
    },
  };
}

type FieldSchema = z.core.JSONSchema._JSONSchema;

/** Lets a field take a second form. Its description stays at the top, where editors look for it. */
function either(field: FieldSchema = {}, other: FieldSchema = {}): FieldSchema {
  const { description, ...usual } = field as z.core.JSONSchema.JSONSchema;
  return { description, anyOf: [usual, other as z.core.JSONSchema.JSONSchema] };
}
