/** Copies what an installation stores out of a world and into one, through the AWS APIs and not Belfry's own code. */
import { isUtf8 } from 'node:buffer';
import { PutItemCommand, ScanCommand } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { GetSecretValueCommand, PutSecretValueCommand } from '@aws-sdk/client-secrets-manager';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import { expect } from 'vitest';

export async function dumpStorage({ clients, env, queues }) {
  const scan = await clients.dynamodb.send(new ScanCommand({ TableName: env.BELFRY_TABLE }));
  const items = scan.Items.map(toPlainJson);
  expect(scan.LastEvaluatedKey, 'a second page of items').toBeUndefined();
  expect(items.map(toAttributes), 'items that plain JSON cannot hold').toEqual(scan.Items);
  items.sort((a, b) => `${a.pk} ${a.sk}`.localeCompare(`${b.pk} ${b.sk}`));

  const objects = [];
  const Bucket = env.BELFRY_BUCKET;
  for (const { Key } of (await clients.s3.send(new ListObjectsV2Command({ Bucket }))).Contents) {
    const { Body } = await clients.s3.send(new GetObjectCommand({ Bucket, Key }));
    const bytes = Buffer.from(await Body.transformToByteArray());
    const encoding = isUtf8(bytes) ? 'utf8' : 'base64';
    objects.push({ key: Key, encoding, body: bytes.toString(encoding) });
  }

  // Secrets and queues go by the variables that the stack gives each function.
  const secrets = {};
  for (const [variable, SecretId] of Object.entries(env).filter(([name]) => name.endsWith('_SECRET'))) {
    secrets[variable] = (await clients.secretsManager.send(new GetSecretValueCommand({ SecretId }))).SecretString;
  }
  const messages = queues.messages.map(({ queue, ...message }) => ({
    queue: Object.keys(env).find((variable) => queues.names.get(env[variable]) === queue),
    ...message,
  }));
  return { items, objects, secrets, messages };
}

export async function loadStorage({ clients, env, queues }, { items, objects, secrets, messages }) {
  for (const item of items) {
    await clients.dynamodb.send(new PutItemCommand({ TableName: env.BELFRY_TABLE, Item: toAttributes(item) }));
  }
  for (const { key, encoding, body } of objects) {
    const object = { Bucket: env.BELFRY_BUCKET, Key: key, Body: Buffer.from(body, encoding) };
    await clients.s3.send(new PutObjectCommand(object));
  }
  for (const [variable, SecretString] of Object.entries(secrets)) {
    await clients.secretsManager.send(new PutSecretValueCommand({ SecretId: env[variable], SecretString }));
  }
  for (const { queue, ...message } of messages) {
    queues.add(queues.names.get(env[queue]), message.body);
    Object.assign(queues.messages.at(-1), message);
  }
}

/** Binary attributes become `{ $binary: base64 }`. */
function toPlainJson(attributes) {
  const encode = (_, value) =>
    value instanceof Uint8Array ? { $binary: Buffer.from(value).toString('base64') } : value;
  return JSON.parse(JSON.stringify(unmarshall(attributes), encode));
}

function toAttributes(item) {
  const decode = (_, value) => (value?.$binary ? Uint8Array.from(Buffer.from(value.$binary, 'base64')) : value);
  return marshall(JSON.parse(JSON.stringify(item), decode));
}
