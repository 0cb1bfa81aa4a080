import { belfry } from '../../apps/cli/support.ts';

/** Runs a command line as the installation's admin. */
export const asAdmin = (world, line) =>
  belfry(line, { env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token }, fetch: world.fetch });

/** Has the dead-letter queue's consumer take a message. */
export async function deadLetter(world, message) {
  world.queues.add('deadLetters', typeof message === 'string' ? message : JSON.stringify({ v: 1, ...message }));
  await world.settle();
}

/** The host is down at noon, for longer than the slot is retried. */
export async function loseNoon(world) {
  world.host.down = true;
  await world.passTo('12:07:00');
  world.host.down = false;
}
