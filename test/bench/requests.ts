import { MINUTE } from '../../lib/base/clock.ts';
import { at, World } from '../support/world.ts';

const isWrite = ({ command }) => /^(Put|Update|Delete)Item$/.test(command);
const names = (text) => (call) => JSON.stringify(call.input).includes(text);

function describe(calls) {
  const writes = calls.filter(isWrite);
  const units = writes.reduce((total, call) => total + (call.units ?? 1), 0);
  return `${calls.length} requests, ${writes.length} of them writes (${units} units)`;
}

/** Counts calls, so the virtual clock will do. Write units are the table's own, without its indexes. */
export async function measure() {
  const world = new World();
  await world.start({});
  world.intercept = async (call, proceed) => {
    if (isWrite(call)) call.input.ReturnConsumedCapacity = 'TOTAL';
    const reply = await proceed();
    call.units = reply.output.ConsumedCapacity?.CapacityUnits;
    return reply;
  };
  const during = async (work) => {
    world.calls.length = 0;
    await work();
    return world.calls.filter(({ service }) => service === 'dynamodb');
  };
  try {
    await world.addRepo();
    const runner = await world.runner();
    return [await fire(world, runner, during), await poll(world, runner, during)];
  } finally {
    await world.stop();
  }
}

async function fire(world, runner, during) {
  await world.addSchedule({ entry: '5 12 * * *' });
  world.time = at('12:03:00');
  // The tick's queries and its heartbeat are the same whatever fires.
  const ticked = (await during(world.tick)).filter((call) => isWrite(call) && names('schedule#')(call));
  const all = [...ticked, ...(await during(() => world.passTo('12:05:00', { tick: false })))];
  const untilWaiting = all.slice(0, all.findIndex((call) => isWrite(call) && names('job#')(call)) + 1);
  const job = await during(async () => {
    const task = await runner.fetch();
    await runner.report(task);
    await runner.finish(task, 'success', { lines: ['done'] });
  });
  if ((await world.run(1)).status !== 'success') throw new Error('the run did not succeed');
  return {
    measure: 'DynamoDB, from the tick until a lone job waits',
    value: describe(untilWaiting),
    comparison: `with the bookkeeping after it: ${describe(all)}; a short job adds ${describe(job)}`,
    target: 'at most 10, and 7 writes',
    met: untilWaiting.length <= 10 && untilWaiting.filter(isWrite).length <= 7,
  };
}

async function poll(world, runner, during) {
  const [minutes, polls] = [10, 300];
  world.time += MINUTE;
  await runner.fetch();
  const calls = await during(async () => {
    for (let count = 0; count < polls; count++) {
      world.time += (minutes * MINUTE) / polls;
      await runner.fetch();
    }
  });
  const writes = calls.filter(isWrite).length / minutes;
  const reads = calls.filter((call) => !isWrite(call)).length / polls;
  return {
    measure: "An idle runner's poll, each 2 s",
    value: `${reads.toFixed(2)} read requests; ${writes} write(s) a minute`,
    comparison: 'one request reads two items; once a minute a poll also searches the shards',
    target: 'at most 2 reads, and a write a minute',
    met: reads <= 2 && writes <= 1,
  };
}
