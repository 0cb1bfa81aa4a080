import { expect, it } from 'vitest';
import { parseCron } from '../../../lib/formats/cron/cron.ts';
import { describeCron } from '../../../lib/formats/cron/describe.ts';

it.each([
  ['* * * * *', 'Every minute (UTC)'],
  ['*/15 * * * *', 'Every 15 minutes (UTC)'],
  ['*/45 * * * *', 'At 0 and 45 minutes past the hour (UTC)'],
  ['*/90 * * * *', 'Every hour (UTC)'],
  ['H H * * *', 'At 13:53 (UTC)'],
  ['0,30 9 * * *', 'At 09:00 and 09:30 (UTC)'],
  ['TZ=Asia/Tokyo 0 9-17 * * 1-5', 'Every hour, between 09:00 and 17:00, Monday through Friday (Asia/Tokyo)'],
  ['0 0 13 * FRI', 'At 00:00, on day 13 of the month or on Friday (UTC)'],
  ['0 0 1-31 * FRI', 'At 00:00 (UTC)'],
  ['0 0 L 2 *', 'At 00:00, on the last day of the month, only in February (UTC)'],
  ['0 0 LW * *', 'At 00:00, on the last weekday of the month (UTC)'],
  ['0 0 1W,15W * *', 'At 00:00, on the first weekday of the month or on the weekday nearest day 15 of the month (UTC)'],
  ['0 0 L-1 * *', 'At 00:00, 1 day before the last day of the month (UTC)'],
  ['0 0 L-2W * *', 'At 00:00, on the weekday nearest to 2 days before the last day of the month (UTC)'],
  ['0 0 * * 5L,1#2', 'At 00:00, on the last Friday of the month or on the second Monday of the month (UTC)'],
])('describes %s', (entry, description) => {
  expect(describeCron(parseCron(entry))).toBe(description);
});
