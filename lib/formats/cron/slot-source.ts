/** What a cron entry has in common with the other ways to say when a schedule fires. Times are in Unix ms. */
export interface SlotSource {
  readonly timezone: string;
  /** Ways in which it probably does not do what its author meant. */
  readonly warnings: readonly string[];
  /** The first slot strictly after `after`. Undefined if there is none before the year 10000. */
  next(after: number): number | undefined;
  /** Whether this exact instant is a slot. */
  names(time: number): boolean;
}

export const END_OF_TIME = Date.UTC(10_000, 0);

/** Lists the first slots after a time. There are fewer than `count` if the source runs out. */
export function nextSlots(source: Pick<SlotSource, 'next'>, after: number, count: number): number[] {
  const slots: number[] = [];
  while (slots.length < count) {
    const slot = source.next(slots.at(-1) ?? after);
    if (slot === undefined) break;
    slots.push(slot);
  }
  return slots;
}
