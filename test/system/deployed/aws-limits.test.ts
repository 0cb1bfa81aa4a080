import { describe, expect, it, onTestFinished } from 'vitest';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { limitBreaches } from '../../support/aws-limits.ts';
import { useWorld } from '../../support/world.ts';

const [KIB, MIB, GIB] = [1024, 1024 ** 2, 1024 ** 3];

/** So many bytes in a third as many characters, since counting characters is the emulators' mistake. */
const text = (bytes) => '€'.repeat(bytes / 3) + 'x'.repeat(bytes % 3);
const many = (count, value) => Array.from({ length: count }, () => value);
const nested = (levels) => (levels === 0 ? 1 : [nested(levels - 1)]);
const on = (service) => (command, input, more) => ({ service, command, input, ...more });
const [table, queue, bus, vault, bucket, lambda] = 'dynamodb sqs eventBridge secretsManager s3 lambda'
  .split(' ')
  .map(on);

/** 6 bytes. */
const Key = { pk: 'a', sk: 'b' };
const put = (fields) => table('PutItem', { Item: { ...Key, ...fields } });
const update = (fields, more) => table('UpdateItem', { Key, ...fields }, more);
const send = (...Entries) => queue('SendMessageBatch', { Entries });
const event = (bytes) => ({ Source: 's', DetailType: 't', Detail: text(bytes - 2) });
const Parts = [{ PartNumber: 1 }, { PartNumber: 2 }];
const join = (first) =>
  bucket('CompleteMultipartUpload', { MultipartUpload: { Parts } }, { partBytes: { 1: first, 2: 1 } });

// With its name, `m` takes 1 + 3 + (1 + 1 + 4) + (1 + 1 + 3 + (1 + 1) + (1 + 1) + (1 + 2)) = 22 bytes.
const mixed = { m: { n: 1234500, l: [true, null, new Uint8Array(2)], gone: undefined } };
const mixedOnWire = { m: { M: { n: { N: '1234500' }, l: { L: [{ BOOL: true }, { NULL: true }, { B: 'AAA=' }] } } } };
const onWire = (fields) => table('PutItem', { Item: { pk: { S: 'a' }, sk: { S: 'b' }, ...fields } });

describe('the last value that AWS takes passes, and the next does not', () => {
  it.each([
    ['an item', 400 * KIB, (n) => put({ t: text(n - 7) })],
    ['an item of every type', 400 * KIB, (n) => put({ ...mixed, t: text(n - 29) })],
    ['an item as attribute values', 400 * KIB, (n) => onWire({ ...mixedOnWire, t: { S: text(n - 29) } })],
    ['an updated item', 400 * KIB, (n) => update({}, { output: { Attributes: { ...Key, t: text(n - 7) } } })],
    ['a partition key', 2048, (n) => table('GetItem', { Key: { ...Key, pk: text(n) } })],
    ['a sort key', 1024, (n) => put({ sk: text(n) })],
    ["an index's key", 2048, (n) => put({ listName: text(n) })],
    [
      'a key in a batch',
      1024,
      (n) => table('BatchGetItem', { RequestItems: { t: { Keys: [{ ...Key, sk: text(n) }] } } }),
    ],
    ['nesting', 32, (n) => put({ t: nested(n) })],
    ['an update expression', 4096, (n) => update({ UpdateExpression: 'x'.repeat(n) })],
    ['a condition', 4096, (n) => update({ ConditionExpression: 'x'.repeat(n) })],
    ['operators', 300, (n) => update({ UpdateExpression: `SET ${many(n, 'a = a + :b').join()}` })],
    ['operands of IN', 100, (n) => table('Query', { FilterExpression: `a IN (${many(n, ':b').join()})` })],
    ['a placeholder', 255, (n) => update({ ExpressionAttributeNames: { ['#'.padEnd(n, 'a')]: 'a' } })],
    ['all placeholders', 2 * MIB, (n) => update({ ExpressionAttributeValues: { ':a': text(n - 2) } })],
    ['a batch of reads', 100, (n) => table('BatchGetItem', { RequestItems: { t: { Keys: many(n, Key) } } })],
    [
      'a batch of writes',
      25,
      (n) => table('BatchWriteItem', { RequestItems: { t: many(n, { DeleteRequest: { Key } }) } }),
    ],
    ['a message', MIB, (n) => queue('SendMessage', { MessageBody: text(n) })],
    ['the bytes of a batch', MIB, (n) => send({ MessageBody: text(n - 9) }, { MessageBody: text(9) })],
    ['a batch of messages', 10, (n) => send(...many(n, { MessageBody: 'x' }))],
    ['a delay', 900, (n) => send({ MessageBody: 'x', DelaySeconds: n })],
    ['a visibility timeout', 43_200, (n) => queue('ChangeMessageVisibility', { VisibilityTimeout: n })],
    ['messages received', 10, (n) => queue('ReceiveMessage', { MaxNumberOfMessages: n })],
    ['a long poll', 20, (n) => queue('ReceiveMessage', { WaitTimeSeconds: n })],
    ['a batch of events', 10, (n) => bus('PutEvents', { Entries: many(n, event(9)) })],
    ['the bytes of events', 256 * KIB - 1, (n) => bus('PutEvents', { Entries: [event(n - 9), event(9)] })],
    ['a secret', 64 * KIB, (n) => vault('PutSecretValue', { SecretString: text(n) })],
    ["an object's key", 1024, (n) => bucket('GetObject', { Key: text(n) })],
    ['the number of a part', 10_000, (n) => bucket('UploadPart', { PartNumber: n })],
    ['a large part', 5 * GIB, (n) => bucket('UploadPart', { PartNumber: 1, ContentLength: n })],
    ["Lambda's event", 6 * MIB, (n) => lambda('Invoke', text(n - 2))],
    ["Lambda's result", 6 * MIB, (n) => lambda('Invoke', {}, { output: text(n - 2) })],
  ])('%s: at most %i', (_, most, call) => {
    expect(limitBreaches(call(most))).toEqual([]);
    expect(limitBreaches(call(most + 1))).toEqual([expect.stringContaining(`: ${most + 1}, `)]);
  });

  it.each([
    ['a key', 1, (n) => put({ sk: text(n) })],
    ['a message', 1, (n) => send({ MessageBody: text(n) })],
    ['a batch of messages', 1, (n) => send(...many(n, { MessageBody: 'x' }))],
    ['a delay', 0, (n) => send({ MessageBody: 'x', DelaySeconds: n })],
    ['a part before the last', 5 * MIB, join],
  ])('%s: at least %i', (_, least, call) => {
    expect(limitBreaches(call(least))).toEqual([]);
    expect(limitBreaches(call(least - 1))).toEqual([expect.stringContaining(`: ${least - 1}, `)]);
  });

  it('the characters of a message', () => {
    expect(limitBreaches(send({ MessageBody: '\t\n\r \ud7ff\ue000\ufffd\u{10000}\u{10ffff}' }))).toEqual([]);
    for (const MessageBody of ['\0', '\x1f', '\ud800', '\ufffe', '\uffff']) {
      expect(limitBreaches(send({ MessageBody }))).toEqual([expect.stringContaining('holds U+')]);
    }
  });
});

describe('a breach in a test is refused, and kept to fail the test', () => {
  const world = useWorld();
  const refused = async (request, reason, message = reason) => {
    await expect(request).rejects.toThrow(message);
    expect(world.limitBreaches.splice(0)).toEqual([expect.stringContaining(reason)]);
  };

  it('for an item, also one that an update made too large', async () => {
    const { table } = world.context;
    await refused(table.put({ ...Key, t: text(400 * KIB) }), 'PutItem: bytes in the item');
    await table.put({ ...Key, t: text(300 * KIB) });
    await refused(table.update(Key, { set: { u: text(100 * KIB) } }), 'UpdateItem: bytes in the item');
  });

  it('for a message', () =>
    refused(world.context.queues.send('builds', { pk: text(MIB) }), 'bytes in a message', 'queue refused a message'));

  it('for a small part that was presigned', async () => {
    const { bucket } = world.context;
    const upload = await bucket.beginUpload('small');
    for (const part of [1, 2]) await bucket.partUrl(upload, part, 100, 60_000);
    await refused(bucket.finishUpload(upload, ['a', 'b']), 'bytes in part 1');
  });

  it('and every other client of a test has the same limits', () => {
    const clients = Object.values(createClients(world.emulators.endpoints));
    onTestFinished(() => clients.forEach((client) => client.destroy()));
    for (const client of clients) expect(client.middlewareStack.identify().join()).toContain('awsLimits');
  });
});
