import type { Context } from '../../platform/context.ts';
import { advanceRun } from './advance.ts';
import { recheckSoon, type Run } from './run.ts';

/** Returns undefined if the run had already ended. Runners learn of the cancellation in reply to their next report. */
export async function cancelRun(context: Context, run: Run, reason: string): Promise<Run | undefined> {
  const marked = await context.table.update<Run>(run, {
    set: { cancelled: reason, ...recheckSoon(context, run.id) },
    add: { revision: 1 },
    if: 'attribute_not_exists(#finishedAt)',
  });
  return marked && advanceRun(context, marked);
}
