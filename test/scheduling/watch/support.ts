import { at } from '../../support/world.ts';

export const NOON = '/api/v1/schedules/acme/app/noon';

/** Steps for a test that follows schedules through their alerts. */
export function watching(world) {
  const steps = {
    /** The alerts that have been raised, oldest first and each once. It does not wait for their delivery. */
    async raised() {
      const keys = world.calls.flatMap(({ input }) => (/^alert#\d+$/.test(input.Key?.pk.S) ? [input.Key] : []));
      const distinct = new Map(keys.map(({ pk, sk }) => [pk.S, { pk: pk.S, sk: sk.S }]));
      return (await world.context.table.getMany([...distinct.values()])).filter(Boolean);
    },
    kinds: async () => (await steps.raised()).map(({ kind }) => kind),

    /** Jumps to a time, and makes one tick there. */
    async tickAt(time) {
      world.time = typeof time === 'string' ? at(time) : time;
      await world.tick();
      await world.settle();
    },

    /** Lets the slot of this minute come, and ends its job with a result. */
    async build(runner, minute, result) {
      await world.passTo(`${minute}:01`);
      await runner.finish(await runner.fetch(), result);
    },
  };
  return steps;
}
