import { GetItemCommand } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import { ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { createServer } from 'node:http';
import { describe, expect, it } from 'vitest';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { listen } from '../../../lib/apps/local/loopback.ts';

const getItem = ({ dynamodb }) =>
  dynamodb.send(new GetItemCommand({ TableName: 'belfry', Key: { pk: { S: 'a' }, sk: { S: 'b' } } }));
const receive = ({ sqs }) => sqs.send(new ReceiveMessageCommand({ QueueUrl: 'builds', WaitTimeSeconds: 20 }));
const getObject = ({ s3 }) => s3.send(new GetObjectCommand({ Bucket: 'belfry', Key: 'log' }));

/** How many requests a call takes, if the server treats the first in this way and answers the others at once. */
async function requestsFor(call, first, options) {
  let requests = 0;
  const server = await listen(createServer((_, response) => (++requests === 1 ? first(response) : response.end('{}'))));
  const services = ['dynamodb', 'sqs', 's3', 'secretsManager', 'eventBridge'];
  try {
    await call(createClients(Object.fromEntries(services.map((name) => [name, server.url])), options));
    return requests;
  } finally {
    await server.stop();
  }
}

// These wait in real time, since what counts is how long the event loop has been idle.
describe.concurrent('a slow reply', () => {
  const answerAfter = (delay) => (response) => setTimeout(() => response.end('{}'), delay);

  it.each([
    ['from DynamoDB is asked for again', getItem, answerAfter(15_000), 2],
    ['whose body stalls is asked for again', getItem, (response) => response.write('{'), 2],
    ['to a long poll is waited for', receive, answerAfter(3000), 1],
    ['from S3 is waited for', getObject, answerAfter(3000), 1],
    ['from an emulator in the same process is waited for', getItem, answerAfter(3000), 1, { inProcess: true }],
  ])('%s', async (_, call, first, requests, options = {}) => {
    expect(await requestsFor(call, first, options)).toBe(requests);
  });
});

it('does not take a busy process for a stalled reply', async () => {
  const block = (response) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2200);
    setTimeout(() => response.end('{}'), 10);
  };
  expect(await requestsFor(getItem, block)).toBe(1);
});
