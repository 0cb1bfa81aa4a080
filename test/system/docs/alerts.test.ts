/** Follows "Try it on your machine" in docs/guides/alerts.md, with the page's own commands and receiver. */
import { execFile, spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../../lib/apps/local/loopback.ts';
import { WAIT } from '../../support/server.ts';
import { createHome, startServer } from './reader.ts';

/** The section's code blocks, with a free port in place of the page's. */
async function readBlocks() {
  const probe = await listen(createServer());
  await probe.stop();
  const [section] = /^## Try it on your machine$.*?^## /ms.exec(readFileSync('docs/guides/alerts.md', 'utf8'));
  return [...section.replaceAll('9000', new URL(probe.url).port).matchAll(/^```\w+\n(.*?)^```$/gms)].map(
    ([, text]) => text,
  );
}

it('gets an alert from `npm start` to a receiver on loopback', { timeout: 180_000 }, async () => {
  const { clone, env } = createHome();
  const server = await startServer(clone, env);
  const [addWebhook, receiverSource, startReceiver, causeAlerts] = await readBlocks();
  const options = { cwd: clone, env: { ...env, ...server.exports } };
  const run = async (commands) => (await promisify(execFile)('sh', ['-ec', commands], options)).stdout;

  const [secret] = /whsec_\S+/.exec(await run(addWebhook));
  writeFileSync(join(clone, 'receiver.mjs'), receiverSource);
  const receiver = spawn('sh', ['-c', `exec env ${startReceiver.replace('whsec_…', secret)}`], options);
  onTestFinished(() => void receiver.kill());
  let printed = '';
  for (const stream of [receiver.stdout, receiver.stderr]) stream.on('data', (data) => (printed += data));
  await vi.waitFor(() => expect(printed).toBe('listening\n'), WAIT);
  const unsigned = await fetch(/http:\S+/.exec(addWebhook)[0], { method: 'POST', body: '{}' });
  expect(unsigned.status).toBe(401);

  const [sendTest, addSchedule] = causeAlerts.split('\n');
  await run(sendTest);
  await server.skipToSecond(54);
  await run(addSchedule);
  const expected = /^listening\nalert\.test .*\nalert\.failing broken .*missing\.yml/;
  await vi.waitFor(() => expect(printed).toMatch(expected), { ...WAIT, timeout: 90_000 });
});
