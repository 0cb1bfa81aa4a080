import { MappingDefinition } from '@actions/workflow-parser/templates/schema/mapping-definition';
import { OneOfDefinition } from '@actions/workflow-parser/templates/schema/one-of-definition';
import { PropertyDefinition } from '@actions/workflow-parser/templates/schema/property-definition';
import type { TemplateSchema } from '@actions/workflow-parser/templates/schema/template-schema';
import { StringToken } from '@actions/workflow-parser/templates/tokens/index';
import { getWorkflowSchema } from '@actions/workflow-parser/workflows/workflow-schema';

let adjusted: TemplateSchema | undefined;

/** GitHub's schema with Belfry's additions. Built on first use, so that a function that reads no workflow starts sooner. */
export function workflowSchema(): TemplateSchema {
  adjusted ??= adjust(getWorkflowSchema());
  return adjusted;
}

function property(type: string): PropertyDefinition {
  return new PropertyDefinition(new StringToken(undefined, undefined, type, undefined));
}

function adjust(schema: TemplateSchema): TemplateSchema {
  const mapping = (name: string): MappingDefinition => schema.getDefinition(name) as MappingDefinition;

  // A bare scalar axis is a list of one.
  const axis = new OneOfDefinition('matrix-axis');
  axis.oneOf.push('sequence', 'string', 'number', 'boolean');
  schema.definitions[axis.key] = axis;
  mapping('matrix').looseValueType = axis.key;

  // The lenient `on` takes any event with any content, which would let a misspelt `timezone` pass.
  mapping('on-mapping').properties.schedule = property('schedule');

  // A strategy may name a matrix configuration file, with its options.
  const texts = new OneOfDefinition('matrix-option');
  texts.oneOf.push('string', 'sequence-of-non-empty-string');
  schema.definitions[texts.key] = texts;
  const { properties } = mapping('strategy');
  for (const key of ['matrix-config', 'selection', 'name-filter']) properties[key] = property('string');
  for (const key of ['non-sparse', 'filter', 'replace']) properties[key] = property(texts.key);

  // The reader refuses background steps, yet would offer their keys in its advice.
  const step = schema.getDefinition('steps-item') as OneOfDefinition;
  step.oneOf.splice(0, Infinity, 'run-step', 'regular-step');
  for (const name of step.oneOf) delete mapping(name).properties.background;

  for (const definition of Object.values(schema.definitions)) {
    if (definition.readerContext.includes('github')) definition.readerContext.push('gitea');
    // Otherwise a key such as `constructor` is found on the prototype and ends the reading.
    if (definition instanceof MappingDefinition) Object.setPrototypeOf(definition.properties, null);
  }
  return schema;
}
