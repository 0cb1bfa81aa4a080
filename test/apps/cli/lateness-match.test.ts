import { expect, it } from 'vitest';
import { matchRuns } from '../../../lib/apps/cli/lateness/match.ts';
import { summarize } from '../../../lib/apps/cli/lateness/measure.ts';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';

const DAY = 1440;
const NOTHING_ODD = { dropped: 0, pending: 0, droppedAtStart: 0, overtaken: 0, afterDropped: 0, extra: 0 };

// Times are in minutes.
it.each([
  ['runs within their intervals, in any order', [0, 60, 120], [179, 0, 70], 180, { lateness: [0, 10, 59] }],
  ['a slot without a run', [0, 60, 120], [5, 125], 130, { lateness: [5, 5], dropped: 1, afterDropped: 1 }],
  ['two runs in one interval', [0, 60, 120], [70, 80, 125], 130, { lateness: [70, 20, 5], overtaken: 1 }],
  ['a run for a slot before the period', [60], [10, 65], 70, { lateness: [5] }],
  ['more runs than slots', [0, 60], [5, 65, 70], 80, { lateness: [65, 10], overtaken: 1, extra: 1 }],
  [
    'a repeated nightly',
    [0, DAY, 2 * DAY],
    [5, 2 * DAY + 5, 2 * DAY + 6],
    3 * DAY,
    { lateness: [5, 6], dropped: 1, afterDropped: 1, extra: 1 },
  ],
  ['a weekly run that is over a day late', [0], [2 * DAY], 3 * DAY, { lateness: [2 * DAY] }],
  ['two entries with one time', [0, 0], [3, 4], 10, { lateness: [3, 4] }],
  ['a slot whose run may yet come', [0, 60, 120], [5], 130, { lateness: [5], dropped: 1, pending: 1 }],
  ['a host that has been slower than an hour', [0, DAY], [200], DAY + 150, { lateness: [200], pending: 1 }],
  [
    'a recent slot that a later one has passed',
    [0, 5],
    [6],
    7,
    { lateness: [1], dropped: 1, droppedAtStart: 1, afterDropped: 1 },
  ],
  ['no runs', [0, 60], [], 500, { lateness: [], dropped: 2 }],
  ['no slots', [], [5], 10, { lateness: [] }],
])('matches %s', (_, slots, runs, now, expected) => {
  const inMs = (times) => times.map((time) => time * MINUTE);
  expect(matchRuns(inMs(slots), inMs(runs), now * MINUTE)).toEqual({
    ...NOTHING_ODD,
    ...expected,
    lateness: inMs(expected.lateness),
  });
});

it('takes the figures over all runs, not over each workflow', () => {
  const few = { lateness: [1000 * SECOND], dropped: 2 };
  const many = { lateness: range(39).map((index) => 2 * index * SECOND), dropped: 1 };
  expect(summarize([few, many])).toEqual({ slots: 43, dropped: 3, median_s: 39, p95_s: 74, worst_s: 1000 });
});
