import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../../lib/base/clock.ts';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { SECRETS } from '../../../lib/platform/aws/resources.ts';
import { Vault } from '../../../lib/platform/aws/vault.ts';
import { startSecretsManager } from '../../../lib/apps/local/secrets-manager.ts';

async function start(folder) {
  const { url, env, stop } = await startSecretsManager(folder);
  onTestFinished(stop);
  const { secretsManager } = createClients({ dynamodb: url, sqs: url, s3: url, secretsManager: url, eventBridge: url });
  return new Vault(secretsManager, (name) => env[SECRETS[name].variable], systemClock);
}

test('a secret is kept in a private file, outlasts a restart, and follows an edit of the file', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'belfry-secrets-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'secrets/hosts');
  const first = await start(folder);
  expect(await first.read('hosts')).toBe('{}');
  await first.update('hosts', () => 'saved');
  expect(statSync(file).mode & 0o777).toBe(0o600);

  const second = await start(folder);
  expect(await second.read('hosts')).toBe('saved');
  expect(await second.read('admin')).toBe(await first.read('admin'));
  await second.update('hosts', (value) => {
    if (value === 'saved') writeFileSync(file, '\uFEFFedited\r\n', 'utf16le');
    return `${value} and changed`;
  });
  expect(await second.read('hosts', 0)).toBe('edited and changed');
});
