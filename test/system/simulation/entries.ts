import { MINUTE } from '../../../lib/base/clock.ts';
import { readClock, walk } from '../../formats/cron/oracle.ts';

/** Each episode has one of these in its middle. Lord Howe's clocks move by half an hour. */
export const CLOCK_CHANGES = [
  ['Europe/Berlin', '2027-03-28T01:00Z'],
  ['Europe/Berlin', '2027-10-31T01:00Z'],
  ['America/New_York', '2027-03-14T07:00Z'],
  ['America/New_York', '2027-11-07T06:00Z'],
  ['Australia/Lord_Howe', '2027-04-03T15:00Z'],
  ['Australia/Lord_Howe', '2027-10-02T15:30Z'],
].map(([zone, time]) => ({ zone, time: Date.parse(time) }));

/** Makes random entries, each with its `slots` as the oracle finds them, without any of Belfry's cron code. */
export function entryMaker(dice, zone, from, until) {
  const clock = readClock(zone, from, until);
  return () => {
    const step = dice.pick([1, 1, 1, 1, 1, 1, 1, 2, 5, 30]);
    const first = dice.between(0, step - 1);
    const [low, high] = dice.pick([
      [0, 23],
      [0, 23],
      [0, 23],
      [0, 23],
      [0, 5],
      [0, 5],
      [0, 2],
      [2, 2],
      [2, 5],
    ]);
    const atTime = (wall) => {
      const [minute, hour] = [(wall / MINUTE) % 60, Math.floor(wall / MINUTE / 60) % 24];
      return minute % step === first && hour >= low && hour <= high;
    };
    const slots = walk({ everyHour: high - low === 23, atTime, onDay: () => true }, clock);
    return { text: `${first}-59/${step} ${low}-${high} * * *`, slots };
  };
}
