/**
 * The model's reading of alerts: every change of state is told, under one id, and nothing else is. It knows what the
 * receiver was sent, and when each alert was `raised`.
 */
import { isDeepStrictEqual } from 'node:util';
import { iso } from './history.ts';
import { mayBeAsNew, resultsOf } from './results.ts';

const HOUR = 3_600_000;
/** Short enough for a schedule that is paused at the end of the faults to fall silent before the episode ends. */
export const EXPECT_WITHIN = 10 * 60_000;

export function* repeats(received) {
  for (const [id, [first, ...copies]] of Map.groupBy(received, (alert) => alert.id)) {
    if (!copies.every((copy) => isDeepStrictEqual(copy, first))) yield `told twice: the id ${id} stands for two alerts`;
  }
}

/** Missed and refused slots, which are told of for the schedule as a whole. */
export function* troubledSlots({ fires, alerts, shownAt }) {
  const [missed, refused] = ['missed', 'refused'].map((kind) => alerts.filter((alert) => alert.kind === kind));
  const isOutage = ({ reason }) => reason.startsWith('Belfry was not running');
  // An outage has several summaries if some of its slots have fires. Its alert names the first, and counts the rest.
  let toldAhead = 0;
  const summaries = fires.filter((fire) => fire.outcome === 'missed' && isOutage(fire)).toReversed();
  for (const { scheduled_for: slot, count } of summaries) {
    const [alert, second] = missed.filter((one) => isOutage(one) && one.scheduled_for === slot);
    toldAhead = alert ? Number(/also missed (\d+)/.exec(alert.reason)?.[1] ?? 0) : toldAhead - count;
    if (second) yield `told twice: the outage of ${iso(slot * 1000)}`;
    if (toldAhead < 0) yield `untold: the outage of ${iso(slot * 1000)}`;
  }

  const own = fires.filter(({ backfill }) => !backfill);
  const troubles = [
    [
      'missed',
      own.filter((fire) => fire.outcome === 'missed' && !isOutage(fire)),
      missed.filter((one) => !isOutage(one)),
    ],
    ['refused', own.filter(({ reason }) => reason.includes('has reached its limit')), refused],
  ];
  for (const [kind, troubled, told] of troubles) {
    if (troubled.length > 0 && told.length === 0) yield `untold: ${troubled.length} slot(s) were ${kind}`;
    const slots = told.map((alert) => alert.scheduled_for * 1000).sort();
    if (slots.some((slot, index) => slot - slots[index - 1] < HOUR)) yield `told twice: ${kind} slots, within an hour`;
    if (slots.some((slot) => !shownAt(slot))) yield `invented: a slot without a fire was told of as ${kind}`;
  }
}

/** Failing, silent and recovered, for one schedule or branch. */
export function* changesOfState(schedule) {
  const results = resultsOf(schedule);
  /** Each is `{ failure, recovery }`, the results that its two alerts name. */
  const spells = [];
  let isSilent = false;
  for (const alert of schedule.alerts) {
    const { kind } = alert;
    if (kind === 'silent') isSilent = true;
    if (kind !== 'failing' && kind !== 'recovered') continue;
    const what = `${kind}, for ${iso(alert.scheduled_for * 1000)}`;
    const cause = results.find((result) => result.isGood === (kind === 'recovered') && names(alert, result));
    const open = spells.find(({ recovery }) => !recovery);
    if (!cause) return yield `invented: ${what}, which had no such final result: ${alert.reason}`;
    if (alert.raised < cause.earliest) yield `invented: ${what}, before its last attempt had ended`;
    if (kind === 'failing' ? open : !open && !isSilent) yield `told twice: ${what}, which was the state already`;
    else if (kind === 'failing') spells.push({ failure: cause });
    else if (open) open.recovery = cause;
    if (kind === 'recovered') isSilent = false;
  }

  for (const result of results.filter(({ latest }) => latest < Infinity)) {
    const { isGood, earliest, latest } = result;
    // A newer result of the other kind that Belfry may have had first makes this one irrelevant.
    if (results.some((other) => other.isGood !== isGood && other.earliest <= latest && mayBeAsNew(other, result)))
      continue;
    const isTold = isGood
      ? spells.every(({ failure, recovery }) => failure.latest >= earliest || recovery?.earliest <= latest)
      : spells.some(
          ({ failure, recovery }) => failure.earliest <= latest && (!recovery || mayBeAsNew(recovery, result)),
        );
    if (!isTold) yield `untold: ${iso(result.slot)} ${isGood ? 'ended a failure' : 'failed'}, and no alert says so`;
  }
  yield* silences(
    schedule,
    results.filter(({ isGood }) => isGood),
  );
}

function names({ scheduled_for: slot, run_id: runId, link }, result) {
  const hostLink = link.includes('/actions/runs/') ? link : undefined;
  return result.slot === slot * 1000 && result.runId === (runId ?? undefined) && result.link === hostLink;
}

/** Each `silent` alert needs a long enough gap of its own. The schedule ends paused, so its last gap needs an alert. */
function* silences({ alerts, controls, history }, successes) {
  const times = alerts.filter(({ kind }) => kind === 'silent').map(({ raised }) => raised);
  if (!controls.expect_success_within) return yield* times.map(() => 'invented: silent, although nothing was expected');

  // A success is ignored if a newer one has come first, so only one that cannot have been is sure to end a gap.
  const isSure = (one) => !successes.some((other) => other.number > one.number && other.earliest <= one.latest);
  const beginnings = [{ earliest: history[1].tried, latest: history[1].held }, ...successes];
  const gaps = beginnings.filter(
    ({ earliest, latest }) =>
      !successes.some((next) => isSure(next) && next.earliest > latest && next.latest < earliest + EXPECT_WITHIN),
  );
  for (const [index, time] of times.entries()) {
    if (gaps.filter(({ earliest }) => earliest + EXPECT_WITHIN <= time).length > index) continue;
    yield `invented: silent at ${iso(time)}, with no silence of its own`;
  }
  const lastSure = beginnings.filter((one) => one.latest < Infinity && isSure(one)).map(({ earliest }) => earliest);
  if (!(times.at(-1) >= Math.max(...lastSure) + EXPECT_WITHIN)) yield 'untold: the last silence';
}
