/** Several cron entries in one schedule. An instant that more than one of them names is a single slot. */
import { InvalidInput } from '../../base/errors.ts';
import { parseCron, type Cron, type CronOptions } from '../cron/cron.ts';
import { quoteEscaped } from '../cron/quote.ts';
import type { SlotSource } from '../cron/slot-source.ts';

export interface Entries extends SlotSource {
  readonly kind: 'entries';
  /** In the order in which they were given. Each may have its own zone; `timezone` is that of the first. */
  readonly crons: readonly Cron[];
}

/** All entries get the same seed, so adding, removing or reordering them moves no other entry's `H`. */
export function parseEntries(texts: readonly string[], options: CronOptions): Entries {
  const crons = texts.map((text, index) => {
    try {
      return parseCron(text, options);
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      throw new InvalidInput(`Entry ${index + 1}: ${error.message}`, { cause: error });
    }
  });
  const [first] = crons;
  if (!first) throw new InvalidInput('The list of entries is empty.');
  return {
    kind: 'entries',
    crons,
    timezone: first.timezone,
    next(after) {
      let earliest = Infinity;
      for (const cron of crons) earliest = Math.min(earliest, cron.next(after) ?? Infinity);
      return earliest === Infinity ? undefined : earliest;
    },
    names: (time) => crons.some((cron) => cron.names(time)),
    get warnings() {
      return crons.flatMap((cron, index) =>
        [...cron.warnings, ...repeatWarning(cron, crons.slice(0, index))].map((text) => `Entry ${index + 1}: ${text}`),
      );
    },
  };
}

function repeatWarning({ entry, timezone }: Cron, earlier: readonly Cron[]): string[] {
  const index = earlier.findIndex((other) => other.entry === entry && other.timezone === timezone);
  return index < 0 ? [] : [`${quoteEscaped(entry)} repeats entry ${index + 1}. Together they fire once.`];
}
