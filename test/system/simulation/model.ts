/**
 * What the promises mean, written without Belfry's own logic. It knows only what users did, what runners and the git
 * host were given, and what the API shows in the end. Each check yields the promises that were broken.
 */
import { changesOfState, repeats, troubledSlots } from './alerts.ts';
import { listedOnce, splitByBranch } from './branches.ts';
import { catchUp } from './catch-up.ts';
import { forwards } from './forwards.ts';
import { iso, slotsOf, statesDuring } from './history.ts';
import { retries } from './retries.ts';
import { WORKFLOWS } from './workflows.ts';

const OUTCOMES = ['started', 'forwarded', 'skipped', 'missed', 'failed', 'unknown'];

export function* check({ repos, schedules, tasks, received, deaths, isCalm }) {
  yield* repeats(received);
  for (const schedule of schedules) {
    for (const each of [counted(schedule), listedOnce(schedule), troubledSlots(schedule)]) {
      for (const fault of each) yield `${fault} (schedule ${schedule.shown.id})`;
    }
    for (const part of splitByBranch(schedule)) {
      const checks = [
        accountedFor(part),
        explained(part, isCalm),
        once(part),
        onTime(part, isCalm),
        overlap(part),
        catchUp(part),
        forwards(part, isCalm),
        retries(part),
        changesOfState(part),
      ];
      const where = `schedule ${schedule.shown.id}${part.branch && `, ${part.branch}`}`;
      for (const each of checks) for (const fault of each) yield `${fault} (${where})`;
    }
  }
  const tasksByRun = Map.groupBy(tasks, ({ runId }) => runId);
  for (const repo of repos) {
    yield* limits(repo, tasks);
    yield* pushes(repo, isCalm);
    for (const run of repo.runs) {
      for (const fault of ends(run, tasksByRun.get(run.id) ?? [], isCalm)) yield `${fault} (run ${run.id})`;
      if (run.error && !keptDying(run, schedules, deaths))
        yield `unaccounted: sound run ${run.id} failed: ${run.error}`;
      tasksByRun.delete(run.id);
    }
  }
  for (const id of tasksByRun.keys()) yield `unaccounted: a runner was given a job of run ${id}, which is not listed`;
}

function* accountedFor(schedule) {
  const { must, may } = slotsOf(schedule);
  const covers = (fire) => (slot) => slot >= fire.scheduled_for * 1000 && slot <= fire.until * 1000;
  for (const slot of may) {
    const fires = schedule.fires.filter((fire) => covers(fire)(slot));
    if (fires.length === 0 && must.includes(slot) && !schedule.comesAndGoes) yield `lost: ${iso(slot)} has no outcome`;
    // A backfill's fire stands beside the summary of an outage.
    if (fires.filter(({ backfill }) => !backfill).length > 1)
      yield `doubled: ${iso(slot)} has ${fires.length} outcomes`;
  }
  for (const fire of schedule.fires) {
    const { outcome, reason, count, backfill } = fire;
    const what = `${iso(fire.scheduled_for * 1000)} is ${outcome}`;
    const [least, most] = [must, may].map((slots) => slots.filter(covers(fire)).length);
    if (!OUTCOMES.includes(outcome)) yield `stranded: ${what} still`;
    if (!reason && !['started', 'forwarded'].includes(outcome)) yield `unaccounted: ${what} with no reason`;
    if (!backfill && (count < least || count > most)) yield `invented: ${what} for ${count} slot(s), not ${most}`;
  }
}

/** Each retry counts against a monthly limit as a run does. */
const attemptsOf = (runs) => runs.reduce((total, { attempt }) => total + attempt, 0);

/** A skip must have a cause that the schedule can have. With no faults, that cause must have held at the time. */
function* explained(schedule, isCalm) {
  const { repo, controls, shown, runs } = schedule;
  for (const { reason, backfill, scheduled_for: slot } of schedule.fires.filter((fire) => fire.outcome === 'skipped')) {
    const isPrompt = isCalm && !backfill && !['queue', 'replace'].includes(controls.overlap);
    const [from, until] = isPrompt
      ? [slot - 2, slot + shown.jitter_offset + 2 + schedule.detour / 1000]
      : [slot - 2, Infinity];
    const open = (runs) => runs.filter((run) => run.created_at <= until && run.finished_at >= from).length;
    const causes = [
      [/paused or retimed/, () => statesDuring(schedule, from * 1000, until * 1000).length > 1],
      [/^overlap/, () => (controls.overlap ?? 'allow') !== 'allow' && (!isPrompt || open(runs) > 0)],
      [/unfinished runs/, () => !isPrompt || open(repo.runs) >= repo.limits.build_limit],
      [
        /this month/,
        () => repo.limits.monthly_limit > 0 && (!isCalm || attemptsOf(repo.runs) >= repo.limits.monthly_limit),
      ],
    ];
    if (causes.some(([words, holds]) => words.test(reason) && holds())) continue;
    yield `invented: ${iso(slot * 1000)} was skipped, for a reason that did not hold: ${reason}`;
  }
}

function* once({ fires, runs }) {
  for (const [slot, { length }] of Map.groupBy(runs, (run) => run.scheduled_for)) {
    if (length > 1) yield `doubled: ${iso(slot * 1000)} has ${length} runs`;
  }
  const started = new Map(fires.filter(({ outcome }) => outcome === 'started').map((fire) => [fire.run_id, fire]));
  for (const { id, scheduled_for: slot } of runs) {
    if (started.get(id)?.scheduled_for !== slot)
      yield `unaccounted: ${iso(slot * 1000)} has a run, and its fire says not`;
    started.delete(id);
  }
  for (const id of started.keys()) yield `lost: a fire started run ${id}, which is not listed`;
}

function* counted({ fires, shown }) {
  const builds = fires.filter(({ outcome }) => ['started', 'forwarded'].includes(outcome)).length;
  if (shown.run_count !== builds) yield `miscounted: run_count is ${shown.run_count} after ${builds} builds`;
}

function* onTime(schedule, isCalm) {
  const offset = schedule.shown.jitter_offset * 1000;
  for (const run of schedule.runs) {
    const slot = run.scheduled_for * 1000;
    // Jitter wraps round before the next slot, which a change may have moved.
    const [{ entry } = {}, ...others] = statesDuring(schedule, slot, slot + offset);
    const isPlain = others.length === 0 && entry && run.late_ms !== undefined;
    const due = slot + (isPlain ? offset % ((entry.slots.find((next) => next > slot) ?? Infinity) - slot) : 0);
    if (run.created_at * 1000 < due) yield `early: ${iso(slot)} was due at ${iso(due)}, and ran before`;
    const mayWait = ['queue', 'replace'].includes(schedule.controls.overlap);
    if (isCalm && isPlain && !mayWait && run.created_at * 1000 > due + 1000 + schedule.detour)
      yield `late: ${iso(slot)}, with no fault`;
  }
  for (const { outcome, scheduled_for: slot } of isCalm && !schedule.comesAndGoes ? schedule.fires : []) {
    if (['missed', 'failed', 'unknown'].includes(outcome))
      yield `late: ${iso(slot * 1000)} is ${outcome}, with no fault`;
  }
}

/** The most of these `[from, until]` that hold at one moment. */
function peak(spans) {
  return Math.max(0, ...spans.map(([time]) => spans.filter(([from, until]) => from <= time && time < until).length));
}
/** The API does not show when a run was waiting for a retry. So one that had any counts only while runners held it. */
function spansOf({ attempt, created_at: from, finished_at: until, tasks }) {
  if (attempt === 1) return [[from, until]];
  const held = Map.groupBy(
    tasks.filter((task) => task.heldUntil),
    (task) => task.attempt,
  );
  return [...held.values()].map((ofAttempt) => [
    Math.ceil(Math.min(...ofAttempt.map((task) => task.received)) / 1000),
    Math.floor(Math.max(...ofAttempt.map((task) => task.heldUntil)) / 1000),
  ]);
}
const peakOfRuns = (runs) => peak(runs.flatMap(spansOf));
const peakOfTasks = (tasks) =>
  peak(tasks.filter((task) => task.heldUntil).map((task) => [task.received, task.heldUntil]));

function* overlap({ controls: { overlap = 'allow' }, runs }) {
  if (overlap !== 'allow' && peakOfRuns(runs) > 1) yield `limit: runs overlapped under "${overlap}"`;
}

function* limits({ name, limits: { build_limit: atOnce, monthly_limit: inAll }, runs }, tasks) {
  const scheduled = runs.filter(({ event }) => event === 'schedule');
  if (peakOfRuns(scheduled) > atOnce) yield `limit: ${name} had ${peakOfRuns(scheduled)} runs at once, not ${atOnce}`;
  if (inAll && attemptsOf(scheduled) > inAll) yield `limit: ${name} had ${attemptsOf(scheduled)} runs, not ${inAll}`;
  const exclusive = tasks.filter((task) => task.repository === name && WORKFLOWS[task.workflow].isExclusive);
  if (peakOfTasks(exclusive) > 1) yield `limit: two jobs of one concurrency group ran at once in ${name}`;
  if (new Set(runs.map(({ number }) => number)).size < runs.length) yield `doubled: runs of ${name} share a number`;
}

function* pushes({ name, runs, onHost }, isCalm) {
  const built = runs.filter(({ event }) => event === 'push').map(({ commit }) => commit);
  if (new Set(built).size < built.length) yield `doubled: a push to ${name} started two runs`;
  // The first commit came before the repo was added.
  if (isCalm && built.length < onHost.commits.size - 1) yield `lost: a push to ${name} started no run`;
}

/** Belfry cannot tell three injected crashes from work that kills its worker, so it may give such a run up. */
function keptDying(run, schedules, deaths) {
  const { id } =
    schedules.find(({ repo, shown }) => repo.runs.includes(run) && shown.name === run.schedule)?.shown ?? {};
  const slot = run.scheduled_for * 1000;
  const isOfSlot = (message) =>
    (message.scheduleId === id && message.slot === slot) ||
    (message.pk === `fires#${id}` && Number(message.sk) === slot);
  const isOfRun = (message) => message.runId === run.id || message.pk === `run#${run.id}` || isOfSlot(message);
  return run.error.includes('its worker died 3 times') && deaths.filter(isOfRun).length >= 3;
}

function* ends(run, tasks, isCalm) {
  const { jobs, legs, maxParallel = Infinity } = WORKFLOWS[run.name];
  if (!['success', 'failure', 'cancelled'].includes(run.status)) yield `stranded: a run is ${run.status} still`;
  if (peakOfTasks(tasks) > maxParallel) yield 'limit: more jobs ran at once than max-parallel';

  for (const ofLeg of Map.groupBy(tasks, ({ attempt, leg }) => `${attempt} ${leg}`).values()) {
    if (ofLeg.filter(({ confirmed }) => confirmed).length > 1)
      yield 'held twice: two runners were told to go on with one job';
    // A job is handed out again only if its runner was silent for a minute. A reply may take half of that to arrive.
    const isHasty = (task, index) => index > 0 && task.received - ofLeg[index - 1].received < 30_000;
    if (ofLeg.some(isHasty)) yield 'held twice: one job was handed to two runners';
  }
  const succeeded = (id, by = Infinity) =>
    new Set(
      tasks.filter(({ job, result, ended }) => job === id && result === 'success' && ended <= by).map(({ leg }) => leg),
    ).size === legs[id];
  for (const { job, received } of tasks) {
    if (received < run.scheduled_for * 1000) yield 'early: a runner got a job before its slot';
    if (jobs[job].needs && !succeeded(jobs[job].needs, received)) yield 'early: a job ran before its needs succeeded';
  }
  const isGood = Object.keys(jobs).every((id) => succeeded(id));
  if (run.status === 'success' && !isGood) yield 'invented: a run succeeded, and its jobs did not';
  if (isCalm && isGood && run.status === 'failure') yield 'invented: a run failed, and its jobs did not';
}
