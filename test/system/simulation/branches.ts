/** The model's reading of `branches`: each branch is a schedule of its own, and a slot has one list of them. */
import { SECOND } from '../../../lib/base/clock.ts';
import { iso } from './history.ts';

export const PATTERNS = ['main', 'release/*'];
/** The host has exactly one of these at any moment. So a slot that has both, or neither, has not kept to one list. */
const RELEASES = ['release/a', 'release/b'];

/** A branch's message passes through two more queues than a plain slot's, and the simulation polls them only this often. */
const DETOUR = 4 * SECOND;

/** Renames a repo's release branch back and forth, for ever. */
export async function moveRelease({ refs }, { timeline, dice }) {
  for (let turn = 0; ; turn++) {
    refs.delete(`refs/heads/${RELEASES[(turn + 1) % 2]}`);
    refs.set(`refs/heads/${RELEASES[turn % 2]}`, refs.get('refs/heads/main'));
    await timeline.sleep(dice.between(20 * SECOND, 100 * SECOND));
  }
}

/**
 * Returns the schedule once for each branch, with that branch's fires, runs and alerts. A fire without a branch stands
 * for them all. A branch that `comesAndGoes` has no fire for some slots, and may be gone by the time of its build.
 */
export function splitByBranch(schedule) {
  if (!schedule.controls.branches) return [{ ...schedule, branch: '', detour: 0 }];
  return ['main', ...RELEASES].map((branch) => ({
    ...schedule,
    branch,
    detour: DETOUR,
    comesAndGoes: branch !== 'main',
    fires: schedule.fires.filter((fire) => [branch, ''].includes(fire.branch)),
    runs: schedule.runs.filter(({ ref }) => ref === `refs/heads/${branch}`),
    alerts: schedule.alerts.filter((alert) => alert.branch === branch),
  }));
}

export function* listedOnce({ fires }) {
  const ofBranches = fires.filter(({ branch }) => branch);
  for (const [slot, ofSlot] of Map.groupBy(ofBranches, (fire) => fire.scheduled_for)) {
    const built = ofSlot.map(({ branch }) => branch).sort();
    if (RELEASES.some((release) => built.join() === `main,${release}`)) continue;
    yield `listed twice: ${iso(slot * 1000)} has fires for ${built.join(', ')}, which the host never had at one time`;
  }
}
