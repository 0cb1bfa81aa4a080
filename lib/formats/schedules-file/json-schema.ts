import { z } from 'zod';
import { NAME_PATTERN } from '../fields.ts';
import { ENTRY_FIELDS, fileScheduleSchema, MAX_FILE_SCHEDULES, SCHEDULES_FILE } from './format.ts';

/** Describes the schedules file to editors. It uses draft 7, which is the newest that all of them read. */
export function schedulesFileJsonSchema(): object {
  const { $schema, ...schedule } = z.toJSONSchema(fileScheduleSchema, { io: 'input', target: 'draft-7' });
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
        additionalProperties: { ...schedule, oneOf: ENTRY_FIELDS.map((field) => ({ required: [field] })) },
      },
    },
  };
}
