import { describe, expect, it } from 'vitest';
import { differences } from './support/differences.ts';
import { FORMATS, readFixture } from './support/fixtures.ts';
import { describeStack, synthesize } from './support/stack.ts';

const TABLE = 'BelfryStorageTable04C6F236';
const template = synthesize();

describe.each(FORMATS)('a stack deployed from %s', (format) => {
  const compare = (edit) => {
    const edited = structuredClone(template);
    edit(edited.Resources, edited.Resources[TABLE].Properties, edited.Outputs);
    return differences(readFixture(format, 'stack.json'), describeStack(edited));
  };

  it('keeps its data, its outputs and its default settings in an upgrade', () => {
    expect(compare(() => undefined)).toEqual([]);
  });

  it('may gain a resource and an index', () => {
    const add = (resources, table) => {
      resources.Added = { Type: 'AWS::SQS::Queue', Properties: {} };
      table.GlobalSecondaryIndexes.unshift({ IndexName: 'added' });
    };
    expect(compare(add)).toEqual([]);
  });

  it.each([
    [TABLE, (resources) => delete resources[TABLE]],
    ['outlivesStack', (resources) => (resources[TABLE].DeletionPolicy = 'Delete')],
    ['TableName', (_, table) => (table.TableName = 'belfry')],
    ['KeySchema', (_, table) => table.KeySchema.pop()],
    ['keyTypes', (_, table) => (table.AttributeDefinitions[0].AttributeType = 'B')],
    ['NonKeyAttributes', (_, table) => table.GlobalSecondaryIndexes[0].Projection.NonKeyAttributes.push('more')],
    ['ApiUrl', (_resources, _table, outputs) => delete outputs.ApiUrl],
  ])('would show a change of %s', (name, edit) => {
    expect(compare(edit)).toEqual([expect.stringContaining(name)]);
  });
});
