import { INDEXES, TABLE } from '../../lib/platform/aws/resources.ts';

const [KIB, MIB, GIB] = [1024, 1024 ** 2, 1024 ** 3];

/**
 * Why AWS would refuse a call for its size or shape: one sentence for each limit, and none for a sound call.
 *
 * `service` is a key of `Clients`, or `lambda`, whose `Invoke` has the event as input and the result as output.
 * DynamoDB's items may be plain documents or attribute values. Two limits need more than the input: an updated item is
 * measured in `output`, and `partBytes` gives CompleteMultipartUpload the size of each part by its number.
 */
export function limitBreaches(call) {
  const breaches = [];
  const check = {
    that: (holds, fault) => holds || breaches.push(`${call.service} ${call.command}: ${fault}`),
    range: (what, value, least, most) =>
      check.that(
        Number.isInteger(value) && value >= least && value <= most,
        `${what}: ${value}, and AWS takes ${least} to ${most}`,
      ),
  };
  SERVICES[call.service](call, check);
  return breaches;
}

const SERVICES = { dynamodb, sqs, sns, eventBridge, secretsManager, s3, lambda };

const bytes = (value = '') => Buffer.byteLength(value);
const sum = (list, size) => list.reduce((total, each) => total + size(each), 0);

function dynamodb({ command, input, output }, check) {
  const batch = Object.values(input.RequestItems ?? {}).flatMap((request) => request.Keys ?? request);
  if (input.RequestItems) check.range('items in the batch', batch.length, 1, command === 'BatchGetItem' ? 100 : 25);
  const batched = batch.map((each) => each.PutRequest?.Item ?? each.DeleteRequest?.Key ?? each);
  const items = [input.Item, input.Key, ...batched].filter(Boolean);
  const plain = Object.values(items[0] ?? input.ExpressionAttributeValues ?? {}).every(isAttributeValue)
    ? (item) => fromAttributeValue({ M: item })
    : (item) => item;

  if (command === 'UpdateItem' && output?.Attributes) items.push(output.Attributes);
  for (const item of items.map(plain)) {
    check.range('bytes in the item', attributeBytes(item), 1, 400 * KIB);
    check.range('levels of nesting', depth(item) - 1, 0, 32);
    for (const { partitionKey, sortKey } of [TABLE, ...Object.values(INDEXES)]) {
      for (const [name, most] of Object.entries({ [partitionKey]: 2048, [sortKey]: 1024 })) {
        if (typeof item[name] === 'string') check.range(`bytes in the key ${name}`, bytes(item[name]), 1, most);
      }
    }
  }

  for (const [name, text] of Object.entries(input).filter(([name, text]) => name.endsWith('Expression') && text)) {
    check.range(`bytes in ${name}`, bytes(text), 1, 4 * KIB);
    for (const [, list] of text.matchAll(/\bIN\s*\(([^)]*)\)/gi)) {
      check.range('operands of IN', list.split(',').length, 1, 100);
    }
  }
  check.range('operators in UpdateExpression', input.UpdateExpression?.match(/[+-]|\w\(/g)?.length ?? 0, 0, 300);
  const substitutes = { ...input.ExpressionAttributeNames, ...plain(input.ExpressionAttributeValues ?? {}) };
  for (const name of Object.keys(substitutes)) check.range('bytes in a placeholder', bytes(name), 2, 255);
  check.range('bytes in all placeholders and their values', attributeBytes(substitutes), 0, 2 * MIB);
}

function attributeBytes(item) {
  return sum(Object.entries(item), ([name, value]) => (value === undefined ? 0 : bytes(name) + valueBytes(value)));
}

/** By the rules that AWS gives for an item's size. For numbers it calls them approximate. */
function valueBytes(value) {
  if (typeof value === 'string' || ArrayBuffer.isView(value)) return bytes(value);
  if (typeof value === 'number') return 1 + Math.ceil(value.toExponential().replace(/e.*|\D/g, '').length / 2);
  if (typeof value !== 'object' || value === null) return 1;
  if (value instanceof Set) return sum([...value], valueBytes);
  const elements = Object.values(value).filter((element) => element !== undefined);
  return 3 + elements.length + (Array.isArray(value) ? sum(elements, valueBytes) : attributeBytes(value));
}

function depth(value) {
  if (typeof value !== 'object' || value === null || value instanceof Set || ArrayBuffer.isView(value)) return 0;
  return 1 + Object.values(value).reduce((deepest, element) => Math.max(deepest, depth(element)), 0);
}

const binary = (value) => (typeof value === 'string' ? Buffer.from(value, 'base64') : value);
const DECODERS = {
  S: String,
  N: Number,
  B: binary,
  BOOL: Boolean,
  NULL: () => null,
  SS: (list) => new Set(list),
  NS: (list) => new Set(list.map(Number)),
  BS: (list) => new Set(list.map(binary)),
  L: (list) => list.map(fromAttributeValue),
  M: (map) => Object.fromEntries(Object.entries(map).map(([name, value]) => [name, fromAttributeValue(value)])),
};

function isAttributeValue(value) {
  return typeof value === 'object' && Object.hasOwn(DECODERS, Object.keys(value ?? {}).join());
}

function fromAttributeValue(value) {
  const [[type, content]] = Object.entries(value);
  return DECODERS[type](content);
}

/** What XML 1.0 allows. JSON escapes the control characters, but leaves U+FFFE and U+FFFF as they are. */
const NOT_FOR_SQS = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

function sqs({ command, input }, check) {
  const entries = input.Entries ?? [input];
  check.range('entries in the batch', entries.length, 1, 10);
  check.range('MaxNumberOfMessages', input.MaxNumberOfMessages ?? 1, 1, 10);
  check.range('WaitTimeSeconds', input.WaitTimeSeconds ?? 0, 0, 20);
  for (const { DelaySeconds = 0, VisibilityTimeout = 0 } of entries) {
    check.range('DelaySeconds', DelaySeconds, 0, 900);
    check.range('VisibilityTimeout', VisibilityTimeout, 0, 12 * 3600);
  }
  if (!command.startsWith('SendMessage')) return;
  const bodies = entries.map(({ MessageBody = '' }) => MessageBody);
  for (const body of bodies) {
    check.range('bytes in a message', bytes(body), 1, MIB);
    const character = NOT_FOR_SQS.exec(body)?.[0];
    check.that(!character, `a message holds U+${character?.codePointAt(0).toString(16).padStart(4, '0')}`);
  }
  if (bodies.length > 1) check.range('bytes in the batch', sum(bodies, bytes), 1, MIB);
}

/** The SDK's reference says 1 MB and AWS's guide says 256 KB. This keeps to the lower. */
function eventBridge({ input: { Entries = [] } }, check) {
  const size = ({ Time, Source, DetailType, Detail, Resources = [] }) =>
    (Time ? 14 : 0) + sum([Source, DetailType, Detail, ...Resources], bytes);
  check.range('entries', Entries.length, 1, 10);
  check.range('bytes in all entries', sum(Entries, size), 0, 256 * KIB - 1);
}

function sns({ command, input: { Subject = '', Message } }, check) {
  if (command !== 'Publish') return;
  check.range('bytes in the message', bytes(Message), 1, 256 * KIB);
  check.that(/^\P{Cc}{0,99}$/u.test(Subject), 'a subject has under 100 characters, and no control character');
}

function secretsManager({ input }, check) {
  const value = input.SecretString ?? input.SecretBinary;
  if (value !== undefined) check.range('bytes in the value', bytes(value), 1, 64 * KIB);
}

function s3({ command, input, partBytes = {} }, check) {
  if (input.Key !== undefined) check.range('bytes in the key', bytes(input.Key), 1, 1024);
  if (command === 'UploadPart') check.range('PartNumber', input.PartNumber, 1, 10_000);
  if (command === 'UploadPart' || command === 'PutObject') check.range('bytes sent', bodyBytes(input), 0, 5 * GIB);
  for (const { PartNumber } of input.MultipartUpload?.Parts.slice(0, -1) ?? []) {
    if (PartNumber in partBytes) check.range(`bytes in part ${PartNumber}`, partBytes[PartNumber], 5 * MIB, 5 * GIB);
  }
}

/** A presigned request has a length and no body. */
export function bodyBytes({ ContentLength, Body }) {
  return ContentLength ?? bytes(Body);
}

function lambda({ input, output }, check) {
  check.range('bytes in the event', bytes(JSON.stringify(input)), 0, 6 * MIB);
  check.range('bytes in the result', bytes(JSON.stringify(output)), 0, 6 * MIB);
}
