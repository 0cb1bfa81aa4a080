import type { Fire } from './fire.ts';

/**
 * Joins neighbouring misses of a newest-first list into one record. The tick sums up its own outages, but when it is
 * the workers that were down, each slot is found late by itself.
 */
export async function* withMissesJoined(pages: AsyncIterable<Fire[]>): AsyncGenerator<Fire[]> {
  let held: Fire | undefined;
  for await (const page of pages) {
    const done: Fire[] = [];
    for (const fire of page) {
      if (held && fire.outcome === 'missed' && fire.claims > 0) {
        const count = (held.count ?? 1) + 1;
        held = {
          ...fire,
          count,
          until: held.until ?? held.slot,
          reason: `${count} slots were reached too late to run`,
        };
        continue;
      }
      if (held) done.push(held);
      held = fire.outcome === 'missed' && fire.claims > 0 ? fire : undefined;
      if (!held) done.push(fire);
    }
    yield done;
  }
  if (held) yield [held];
}
