import { stringify } from 'yaml';
import { at, ONE_JOB, WORKFLOW } from '../../support/world.ts';

export const NOON = '/api/v1/schedules/acme/app/noon';
export const CALENDARS = '/api/v1/calendars/acme';

/** A time of January 2027 in UTC, such as `05T12:00`. Every test starts on the 4th. */
export const jan = (time) => at(`2027-01-${time}Z`);

/** Each fire as its day and time, its outcome, and its count and reason if it has them. */
export async function story(world, name) {
  return (await world.fires(name)).map(({ scheduled_for: slot, outcome, count, reason }) =>
    [new Date(slot * 1000).toISOString().slice(8, 16), outcome, count > 1 && `x${count}`, reason]
      .filter(Boolean)
      .join(' '),
  );
}

/** Lets a slot pass with the ticks around it. Nothing else may be due between now and then. */
export async function passSlot(world, slot) {
  world.time = Math.max(world.time, slot - 90_000);
  await world.passTo(slot + 1000);
}

/** Commits a schedules file with one schedule, `noon`, and returns the repo after its sync. */
export function declare(world, fields) {
  const noon = { entry: '0 12 * * *', workflow: WORKFLOW, ...fields };
  world.host.push('acme/app', { [WORKFLOW]: ONE_JOB, '.belfry/schedules.yml': stringify({ schedules: { noon } }) });
  return world.ok('POST', '/api/v1/repos/acme/app/sync');
}
