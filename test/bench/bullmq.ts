import { Queue, Worker } from 'bullmq';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pMap from 'p-map';
import { SECOND } from '../../lib/base/clock.ts';
import { range } from '../../lib/base/collections.ts';

/** How late each of so many job schedulers reaches a worker that does nothing. Undefined without `redis-server`. */
export async function bullmq(count) {
  await using parts = new AsyncDisposableStack();
  const dir = parts.adopt(await mkdtemp(join(tmpdir(), 'belfry-redis-')), (dir) => rm(dir, { recursive: true }));
  const connection = { path: join(dir, 'socket') };
  const redis = spawn('redis-server', ['--port', '0', '--unixsocket', connection.path, '--save', '', '--dir', dir]);
  if (!(await once(redis, 'spawn').catch(() => undefined))) return undefined;
  parts.defer(() => redis.kill() && once(redis, 'exit'));
  await new Promise((resolve) => redis.stdout.on('data', (text) => /ready to accept/i.test(text) && resolve()));

  const slot = new Date(Math.ceil(Date.now() / SECOND + 3 + count / 500) * SECOND);
  const repeat = { pattern: `${slot.getUTCSeconds()} ${slot.getUTCMinutes()} ${slot.getUTCHours()} * * *`, tz: 'UTC' };
  const queue = parts.adopt(new Queue('herd', { connection }), (queue) => queue.close());
  await pMap(range(count), (id) => queue.upsertJobScheduler(`nightly-${id}`, repeat), { concurrency: 16 });
  if (Date.now() >= slot) throw new Error('the job schedulers were not all stored before their time');

  const lateness = [];
  const { promise, resolve } = Promise.withResolvers();
  const record = async () => lateness.push(Date.now() - slot) === count && resolve(lateness);
  parts.adopt(new Worker('herd', record, { connection, concurrency: 100 }), (worker) => worker.close());
  return await promise;
}
