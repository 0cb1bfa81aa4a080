import { CronExpressionParser } from 'cron-parser';
import { parseCron } from '../../lib/formats/cron/cron.ts';

const ZONES = ['UTC', 'UTC', 'UTC', 'Europe/Berlin', 'America/New_York', 'Asia/Tokyo'];
const SHAPES = [
  '0 0 * * *',
  '0 2 * * *',
  'm h * * *',
  'm h * * *',
  '0 * * * *',
  'm */6 * * *',
  'm h * * 1-5',
  'm h * * 0',
  '0 h 1 * *',
  '*/15 * * * *',
];

/** 10,000 schedules, most of them nightly, of which each is parsed and asked once, as a tick does. */
export async function measure() {
  const schedules = Array.from({ length: 10_000 }, (_, id) => ({
    id,
    entry: SHAPES[id % SHAPES.length].replace('m', String((id * 7) % 59)).replace('h', String((id * 5) % 23)),
    timezone: ZONES[Math.floor(id / 10) % ZONES.length],
    after: Date.UTC(2027, 0, 4) + id * 60_000,
  }));
  const time = (next) => {
    const start = performance.now();
    const answers = schedules.map(next);
    return { answers, micros: ((performance.now() - start) * 1000) / schedules.length };
  };
  // Whichever goes first would otherwise pay for loading the time zone data.
  for (const timeZone of ZONES) new Date().toLocaleString('en-US', { timeZone });
  const ours = time(({ id, entry, timezone, after }) => parseCron(entry, { timezone, seed: id }).next(after));
  const theirs = time(({ entry, timezone, after }) =>
    CronExpressionParser.parse(entry, { tz: timezone, currentDate: after }).next().getTime(),
  );
  if (ours.answers.some((answer, index) => answer !== theirs.answers[index])) throw new Error('the two disagree');
  const factor = theirs.micros / ours.micros;
  return [
    {
      measure: 'Next fire, over a mix of entries',
      value: `${ours.micros.toFixed(1)} µs, ${factor.toFixed(0)}x`,
      comparison: `a fresh cron-parser call: ${theirs.micros.toFixed(0)} µs`,
      target: '10x',
      met: factor >= 10,
    },
  ];
}
