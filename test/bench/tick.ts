import { BatchWriteItemCommand } from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import { DAY, MINUTE } from '../../lib/base/clock.ts';
import { chunks, range } from '../../lib/base/collections.ts';
import { encodeItem } from '../../lib/platform/aws/items.ts';
import { FUNCTIONS, VARIABLES } from '../../lib/platform/aws/resources.ts';
import { DUE_SHARDS, duePartition } from '../../lib/platform/indexes.ts';
import { scheduleKey } from '../../lib/platform/keys.ts';
import { timingFields } from '../../lib/scheduling/schedules/schedule.ts';
import { at, World } from '../support/world.ts';
import { importOf, inFreshNode, percentile } from './support.ts';

const SLOT = at('23:00:00');
const MANY = 100_000;

/** Only what the tick reads of a schedule is stored. */
async function worldWith(count) {
  const world = new World();
  await world.start({});
  const put = (id) => {
    const timing = { id, repoId: Math.floor(id / 10), revision: 1, entry: '0 23 * * *', timezone: '' };
    return {
      PutRequest: {
        Item: encodeItem({ ...scheduleKey(timing.repoId, id), revision: 1, ...timingFields(timing, { cursor: SLOT }) }),
      },
    };
  };
  const write = async (ids) => {
    await world.clients.dynamodb.send(
      new BatchWriteItemCommand({ RequestItems: { [world.env[VARIABLES.table]]: ids.map(put) } }),
    );
    world.calls.length = 0;
  };
  await pMap(chunks(range(count), 25), write, { concurrency: 4 });
  return world;
}

export async function measure() {
  const worlds = [await worldWith(1000), await worldWith(MANY)];
  try {
    return [await idle(worlds), await memory(worlds[1])];
  } finally {
    for (const world of worlds) await world.stop();
  }
}

async function idle(worlds) {
  const times = [[], []];
  // In turn, so that whatever else the machine does falls on both.
  for (let round = 0; round < 101; round++) {
    for (const [index, world] of worlds.entries()) {
      world.calls.length = 0;
      const start = performance.now();
      await world.tick();
      times[index].push(performance.now() - start);
    }
  }
  const [few, many] = worlds.map((world, index) => ({
    requests: world.calls.length,
    time: percentile(times[index], 50),
  }));
  return {
    measure: 'A tick with nothing due, 100,000 stored',
    value: `${many.requests} requests, ${many.time.toFixed(1)} ms, ${(many.time / few.time).toFixed(2)}x`,
    comparison: `1,000 stored: ${few.requests} requests, ${few.time.toFixed(1)} ms`,
    target: 'the same requests, within 1.2x',
    met: many.requests === few.requests && many.time <= 1.2 * few.time,
  };
}

/** How Lambda's Node runtime sizes the heap of a function with so many megabytes. */
const heapFlags = (megabytes) => [
  `--max-semi-space-size=${Math.floor(megabytes / 20)}`,
  `--max-old-space-size=${megabytes - Math.floor(megabytes / 10)}`,
];

/** The peak in megabytes of the built bundles, with the tick and all its shards in one process. */
function peakMemory(world, now, megabytes) {
  const { endpoints, env } = world.emulators;
  return inFreshNode(
    `Date.now = () => ${now};
     const lambda = { getRemainingTimeInMillis: () => 60_000 };
     await (await ${importOf('tick')}).handler({}, lambda);
     const { handler } = await ${importOf('shard-tick')};
     for (let shard = 0; shard < ${DUE_SHARDS}; shard++) {
       const body = JSON.stringify({ v: 1, kind: 'shard', shard });
       await handler({ Records: [{ body, attributes: {} }] }, lambda);
     }
     // Not maxRSS, which on Linux starts from that of the parent, and the parent holds the whole table.
     const status = (await import('node:fs')).readFileSync('/proc/self/status', 'utf8');
     console.log(status.match(/VmHWM:[^0-9]*([0-9]+)/)[1] / 1024);`,
    {
      flags: heapFlags(megabytes),
      env: {
        ...env,
        AWS_REGION: 'us-east-1',
        AWS_ACCESS_KEY_ID: 'local',
        AWS_SECRET_ACCESS_KEY: 'local',
        AWS_EC2_METADATA_DISABLED: 'true',
        AWS_ENDPOINT_URL: endpoints.sqs,
        AWS_ENDPOINT_URL_DYNAMODB: endpoints.dynamodb,
      },
    },
  );
}

async function peakWithAllDue(world, slot, megabytes) {
  const peak = await peakMemory(world, slot - MINUTE, megabytes);
  for (const shard of range(DUE_SHARDS)) {
    const [first] = await world.context.table.query({ index: 'due', partition: duePartition('schedule', shard) }, 1);
    if (first.dueAt <= slot) throw new Error(`shard ${shard} was not advanced`);
  }
  return peak;
}

async function memory(world) {
  const { memoryMb } = FUNCTIONS.shardTick;
  const nothing = await peakMemory(world, at('12:00:00'), memoryMb);
  const deployed = await peakWithAllDue(world, SLOT, memoryMb);
  const small = await peakWithAllDue(world, SLOT + DAY, 256);
  return {
    measure: `Tick memory with 100,000 due, peak resident, with the heap of its ${memoryMb} MB function`,
    value: `${deployed.toFixed(0)} MB`,
    comparison: `with nothing due: ${nothing.toFixed(0)} MB; with the heap of a 256 MB function: ${small.toFixed(0)} MB`,
    target: 'under 256 MB',
    met: deployed < 256,
  };
}
