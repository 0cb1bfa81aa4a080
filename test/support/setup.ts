// Runs before each test file, so that no test's SDK clients escape AWS's limits, not even those inside `serve()`.
import { afterAll, afterEach, expect, vi } from 'vitest';

const breaches = vi.hoisted(() => []);

vi.mock('../../lib/platform/aws/clients.ts', async (importOriginal) => {
  const [original, { enforceLimits }] = await Promise.all([importOriginal(), import('./enforce-limits.ts')]);
  return { ...original, createClients: (...args) => enforceLimits(original.createClients(...args), breaches) };
});

for (const hook of [afterEach, afterAll])
  hook(() => expect(breaches.splice(0), 'calls that AWS would refuse').toEqual([]));
