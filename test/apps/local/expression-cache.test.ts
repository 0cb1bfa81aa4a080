/** The local table parses each shape of expression once. A shape that it knows must not make it more lenient. */
import { UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { ensureTable, startDynamoDb, TABLE_NAME } from '../../../lib/apps/local/dynamodb.ts';

let server, dynamodb;

beforeAll(async () => {
  server = await startDynamoDb();
  const { url } = server;
  ({ dynamodb } = createClients({ dynamodb: url, sqs: url, s3: url, secretsManager: url, eventBridge: url }));
  await ensureTable(dynamodb);
});
afterAll(() => server.stop());

const SOUND = {
  UpdateExpression: 'SET #a = :a ADD #b :b',
  ExpressionAttributeNames: { '#a': 'one', '#b': 'two' },
  ExpressionAttributeValues: { ':a': { S: 'text' }, ':b': { N: '2' } },
};

async function update(pk, changes = {}) {
  const Key = { pk: { S: pk }, sk: { S: 'item' } };
  const input = { TableName: TABLE_NAME, Key, ReturnValues: 'UPDATED_NEW', ...SOUND, ...changes };
  return (await dynamodb.send(new UpdateItemCommand(input))).Attributes;
}

const names = (changes) => ({ ExpressionAttributeNames: { ...SOUND.ExpressionAttributeNames, ...changes } });
const values = (changes) => ({ ExpressionAttributeValues: { ...SOUND.ExpressionAttributeValues, ...changes } });

test('requests of one shape keep their own names and values', async () => {
  const other = { ...names({ '#a': '#b', '#b': 'set' }), ...values({ ':a': { S: '#a' }, ':b': { N: '5' } }) };
  expect(await Promise.all([update('first'), update('second', other)])).toEqual([
    { one: { S: 'text' }, two: { N: '2' } },
    { '#b': { S: '#a' }, set: { N: '5' } },
  ]);
});

test.each([
  ['two names for one path', names({ '#b': 'one' }), /paths overlap/],
  ['an unused name', names({ '#c': 'three' }), /unused in expressions/],
  ['an unused value', values({ ':c': { N: '1' } }), /unused in expressions/],
  ['text where a number belongs', values({ ':b': { S: '2' } }), /Incorrect operand type/],
  ['a number that is none', values({ ':b': { N: 'two' } }), /numeric value/],
  ['a change of the key', names({ '#a': 'pk' }), /part of the key/],
])('%s is refused after a sound request', async (_, changes, message) => {
  await update('warm');
  await expect(update('warm', changes)).rejects.toThrow(message);
});
