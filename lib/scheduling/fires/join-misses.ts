import type { Fire } from './fire.ts';

/**
 * Joins neighbouring missed fires of a newest-first list into one record, for display. An outage of the tick leaves one
 * summary already, but an outage of the workers leaves a missed fire for every slot.
 */
export async function* withMissesJoined(pages: AsyncIterable<Fire[]>): AsyncGenerator<Fire[]> {
  // The misses that have been joined so far. They are held back, since the next page may continue them.
  let misses: Fire | undefined;
  for await (const page of pages) {
    const ready: Fire[] = [];
    for (const fire of page) {
      if (wasMissedByWorker(fire)) {
        misses = misses ? joinMisses(misses, fire) : fire;
        continue;
      }
      if (misses) ready.push(misses);
      misses = undefined;
      ready.push(fire);
    }
    yield ready;
  }
  if (misses) yield [misses];
}

/** The tick's summaries are `missed` too, but were never claimed. A branch's fire is not a slot of its own. */
function wasMissedByWorker({ outcome, claims, branch }: Fire): boolean {
  return outcome === 'missed' && claims > 0 && branch === undefined;
}

function joinMisses(newer: Fire, older: Fire): Fire {
  const count = (newer.count ?? 1) + 1;
  return { ...older, count, until: newer.until ?? newer.slot, reason: `${count} slots were reached too late to run` };
}
