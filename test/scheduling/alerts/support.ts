import { deriveId } from '../../../lib/base/ids.ts';
import { raiseAlert } from '../../../lib/scheduling/alerts/raise.ts';

/** Raises an alert about a repo as the API shows it, and returns the alert's id. */
export async function raise(world, repo, fields = {}) {
  const alert = { kind: 'failing', repoId: repo.id, scheduleId: 1, schedule: 'noon', reason: 'it broke', ...fields };
  const id = deriveId(JSON.stringify(alert));
  await raiseAlert(world.context, { id, ...alert });
  return id;
}

export const OPS = '/api/v1/alerts/-/-/ops';

/** The log of a destination, oldest first. */
export const deliveries = async (world, path = OPS) => (await world.ok('GET', `${path}/deliveries`)).reverse();

export const alertFindings = async (world) =>
  (await world.ok('GET', '/api/v1/doctor')).findings.filter(({ check }) => check === 'alerts');
