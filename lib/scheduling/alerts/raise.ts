import { truncate } from '../../base/text.ts';
import type { Context } from '../../platform/context.ts';
import { expiryFields } from '../../platform/indexes.ts';
import type { Alert, StoredAlert } from './alert.ts';

const MAX_REASON_LENGTH = 1000;
const MAX_NAME_LENGTH = 255;

/** Stores an alert. Raising an id again changes nothing, so a caller raises first, and then records that it has. */
export async function raiseAlert(context: Context, alert: Alert): Promise<void> {
  const { table, clock } = context;
  await table.tryUpdate<StoredAlert>(
    { pk: `alert#${alert.id}`, sk: 'alert' },
    {
      set: {
        ...alert,
        reason: truncate(alert.reason, MAX_REASON_LENGTH),
        job: alert.job && truncate(alert.job, MAX_NAME_LENGTH),
        raisedAt: clock.now(),
        ...expiryFields(context),
      },
      upsert: true,
      if: 'attribute_not_exists(#pk)',
    },
  );
}
