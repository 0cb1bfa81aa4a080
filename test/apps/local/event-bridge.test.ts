import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { createContext } from '../../../lib/platform/context.ts';
import { startEmulators } from '../../../lib/apps/local/emulators.ts';
import { appendEvent } from '../../../lib/apps/local/event-bridge.ts';

function folder() {
  const dir = mkdtempSync(join(tmpdir(), 'belfry-events-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

const read = (...path) =>
  readFileSync(join(...path), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('events land in the data folder, one on each line', async () => {
  const dataDir = folder();
  const emulators = await startEmulators({ dataDir });
  onTestFinished(() => emulators.stop());
  const { bus } = createContext(emulators.env, { clients: createClients(emulators.endpoints) });
  await Promise.all([bus.put('First', { text: 'two\nlines' }), bus.put('Second', {})]);
  expect(read(dataDir, 'events.jsonl')).toMatchObject([
    { source: 'belfry', 'detail-type': 'First', detail: { text: 'two\nlines' } },
    { 'detail-type': 'Second' },
  ]);
});

test('a full file makes way, and only the one before is kept', () => {
  const dir = folder();
  for (const id of range(8)) appendEvent(join(dir, 'events'), { id }, '{"id":0}\n'.length * 3);
  expect(readdirSync(dir).map((name) => [name, read(dir, name).map(({ id }) => id)])).toEqual([
    ['events', [6, 7]],
    ['events.1', [3, 4, 5]],
  ]);
});
