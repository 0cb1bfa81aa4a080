/**
 * Runs are listed, and found by number, through an index that lags behind the table. The repo's ledger does not lag,
 * so it supplies the unfinished runs that the index does not show yet.
 */
import { SMALLEST_DERIVED_ID } from '../../../base/ids.ts';
import type { Context } from '../../../platform/context.ts';
import { openRunsAfter } from '../../../execution/runs/limits/ledger.ts';
import { findRun, runList, type Run } from '../../../execution/runs/run.ts';
import { fromIndex, type List } from './paging.ts';

export function listRuns(context: Context, repoId: number, keep: List<Run>['keep']): List<Run> {
  const indexed = fromIndex<Run>(context, runList(repoId), keep);
  return {
    ...indexed,
    async *read(before) {
      let needsUnindexedRuns = before === undefined;
      for await (const batch of indexed.read(before)) {
        if (batch[0] && needsUnindexedRuns) {
          yield await openRunsAfter(context, repoId, batch[0].number);
          needsUnindexedRuns = false;
        }
        yield batch;
      }
      if (needsUnindexedRuns) yield await openRunsAfter(context, repoId, 0);
    },
  };
}

/** Finds a run by its id or number, even one that the index does not show yet. */
export async function findRunEvenIfNew(context: Context, repoId: number, idOrNumber: number): Promise<Run | undefined> {
  const run = await findRun(context, repoId, idOrNumber);
  if (run || idOrNumber >= SMALLEST_DERIVED_ID) return run;
  return (await openRunsAfter(context, repoId, idOrNumber - 1)).find(({ number }) => number === idOrNumber);
}
