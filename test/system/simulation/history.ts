/** What follows from the changes that a schedule's owner made, whatever Belfry did. */

export const iso = (time) => new Date(time).toISOString();

/** A change takes effect at some moment between its first try and its being seen, so then either state may hold. */
export function statesDuring({ history }, from, until) {
  return history.filter(({ tried }, index) => tried <= until && (history[index + 1]?.held ?? Infinity) >= from);
}

/** The slots that `must` have an outcome, and those that `may`, because a change was under way at their time. */
export function slotsOf(schedule) {
  const [must, may] = [[], []];
  for (const slot of [...new Set(schedule.history.flatMap(({ entry }) => entry?.slots ?? []))].sort()) {
    const names = ({ active, entry }) => active && entry.slots.includes(slot);
    const states = statesDuring(schedule, slot, slot + schedule.shown.jitter_offset * 1000);
    if (states.every(names)) must.push(slot);
    if (states.some(names)) may.push(slot);
  }
  return { must, may };
}

/** The earliest and latest time at which a slot can be due. They differ only if a change fell within its jitter. */
export function dueTimes(schedule, slot) {
  const offset = schedule.shown.jitter_offset * 1000;
  const [{ entry } = {}, ...others] = statesDuring(schedule, slot, slot + offset);
  if (others.length > 0 || !entry?.slots.includes(slot)) return { earliest: slot, latest: slot + offset };
  // Jitter wraps round before the next slot.
  const due = slot + (offset % ((entry.slots.find((next) => next > slot) ?? Infinity) - slot));
  return { earliest: due, latest: due };
}
