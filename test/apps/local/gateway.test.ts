import { expect, onTestFinished, test, vi } from 'vitest';
import { startFront } from '../../../lib/apps/local/front.ts';
import { createGateway, PAYLOAD_LIMIT } from '../../../lib/apps/local/gateway.ts';

async function start(reply = () => ({ statusCode: 204 })) {
  const handlers = { api: vi.fn(reply), runnerService: vi.fn(reply) };
  const log = { error: vi.fn() };
  const { url, stop } = await startFront(0, createGateway(handlers), log);
  onTestFinished(stop);
  return { url, log, ...handlers };
}

test.each([
  ['/api/actions/runner.v1.RunnerService/FetchTask', 'runnerService'],
  ['/api/actionsx', 'api'],
  ['//api/actions/x', 'api'],
  ['/', 'api'],
])('%s goes to %s', async (path, name) => {
  const front = await start();
  expect((await fetch(front.url + path, { method: 'POST' })).status).toBe(204);
  expect(front[name].mock.calls[0][0]).toMatchObject({ rawPath: path, isBase64Encoded: false });
});

test('an event has the shape of payload format 2.0', async () => {
  const { url, api } = await start();
  const headers = { 'Content-Type': 'application/json', cookie: 'a=1; b=2', 'x-forwarded-proto': 'https' };
  await fetch(`${url}/a%20b?x=1&x=2&y=%C3%A9`, { method: 'PUT', headers, body: '"é"' });
  expect(api.mock.calls[0][0]).toMatchObject({
    version: '2.0',
    routeKey: '$default',
    rawQueryString: 'x=1&x=2&y=%C3%A9',
    queryStringParameters: { x: '1,2', y: 'é' },
    cookies: ['a=1', 'b=2'],
    headers: { host: new URL(url).host, 'content-type': 'application/json', 'x-forwarded-proto': 'http' },
    requestContext: { http: { method: 'PUT' } },
    body: '"é"',
  });
});

test('bytes pass unchanged both ways', async () => {
  const { url } = await start(({ body, isBase64Encoded }) => ({ statusCode: 200, body, isBase64Encoded }));
  const body = Uint8Array.of(0, 255, 128, 10);
  expect(await (await fetch(url, { method: 'POST', body })).bytes()).toEqual(body);
});

test.each([
  [0.7, 204],
  [0.8, 413],
  [3, 413],
])('a binary body of %d times the limit gets %i', async (share, status) => {
  const { url } = await start();
  const body = new Uint8Array(Math.floor(PAYLOAD_LIMIT * share));
  expect((await fetch(url, { method: 'POST', body })).status).toBe(status);
});

test('a reply over the limit is a 500', async () => {
  const { url } = await start(() => ({ statusCode: 200, body: 'x'.repeat(PAYLOAD_LIMIT) }));
  expect((await fetch(url)).status).toBe(500);
});

test('what a handler throws is logged, and not shown', async () => {
  const error = new Error('private');
  const { url, log } = await start(() => Promise.reject(error));
  expect(await (await fetch(url)).json()).toEqual({ message: 'Internal Server Error' });
  expect(log.error).toHaveBeenCalledWith('request failed', { path: '/', error });
});
