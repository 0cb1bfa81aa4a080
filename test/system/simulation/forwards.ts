/** The model's reading of forwarding: each build on the host belongs to one fire, and no fire has two. */
import { dueTimes, iso } from './history.ts';

/** Without faults, a forward takes a few calls to the table and at most two to the host. */
const PROMPT = 2000;
/** A fire can be put in doubt while the worker that sends it still lives. */
const WORKER_LIFE = 70_000;

/** The host is not told the slot, but it answers with the build's address, and the fire shows that. */
export function buildOf({ repo }, { outcome, link }) {
  return outcome === 'forwarded' ? repo.forwarded.find(({ id }) => link.endsWith(`/${id}`)) : undefined;
}

export function* forwards(schedule, isCalm) {
  if (schedule.controls.target !== 'host') return;
  const unclaimed = new Set(schedule.repo.forwarded.filter(({ branch }) => branch === (schedule.branch || 'main')));
  const withOutcome = (outcome) => schedule.fires.filter((fire) => fire.outcome === outcome);
  const dueTime = ({ scheduled_for: slot, backfill }, bound) =>
    backfill ? slot * 1000 : dueTimes(schedule, slot * 1000)[bound];

  for (const fire of withOutcome('forwarded')) {
    const slot = iso(fire.scheduled_for * 1000);
    const build = buildOf(schedule, fire);
    if (!unclaimed.delete(build)) {
      yield `lost: ${slot} is forwarded, and "${fire.link}" is no build of its own`;
      continue;
    }
    if (build.workflow !== schedule.shown.workflow) yield `invented: ${slot} started ${build.workflow}`;
    if (build.createdAt < dueTime(fire, 'earliest')) yield `early: ${slot} was forwarded at ${iso(build.createdAt)}`;
    if (isCalm && !fire.backfill && build.createdAt > dueTime(fire, 'latest') + PROMPT + schedule.detour) {
      yield `late: ${slot} was forwarded at ${iso(build.createdAt)}, with no fault`;
    }
  }

  // Every other build needs an `unknown` fire that was open at its time. Taking the one that closes first pairs the most.
  const doubts = withOutcome('unknown')
    .map((fire) => ({
      from: dueTime(fire, 'earliest'),
      until: schedule.shownAt(fire.scheduled_for * 1000, fire.branch).last,
    }))
    .sort((one, other) => one.until - other.until);
  for (const { id, createdAt: time } of unclaimed) {
    const index = doubts.findIndex(({ from, until }) => from <= time && time <= until + WORKER_LIFE);
    if (index < 0) yield `doubled: the host started build ${id} at ${iso(time)}, which no fire accounts for`;
    else doubts.splice(index, 1);
  }
}
