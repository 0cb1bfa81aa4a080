/**
 * Takes over a GitLab project's pipeline schedules, and hands them back. Belfry plays a pipeline schedule that is
 * inactive on GitLab, so no file changes.
 *
 * One side is always switched off before the other is switched on, so no slot fires on both. In between, Belfry's
 * schedule is paused with a note, by which a repeat tells a half-done switch from a pause that somebody wants.
 */
import { DAY, MINUTE, SECOND, toIso } from '../../../../base/clock.ts';
import { errorMessage, InvalidInput, Unavailable, UserError } from '../../../../base/errors.ts';
import { parseCron } from '../../../../formats/cron/cron.ts';
import { checkMinInterval } from '../../../../formats/cron/interval.ts';
import type { BackfillJson, RepoJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import type { Path } from '../../client.ts';
import type { HostRepo } from '../../host-access/access.ts';
import { Refusal, type Readiness } from '../readiness.ts';
import { zoneOfGitLab } from './gitlab-zone.ts';
import type { OrgTask, RepoOutcome } from './outcome.ts';

interface PipelineSchedule {
  id: number;
  description: string;
  ref: string;
  cron: string;
  cron_timezone: string;
  /** When GitLab's own worker will start the next pipeline, which may be minutes after the slot. */
  next_run_at: string | null;
  active: boolean;
}

/** What Belfry's schedule copies from GitLab's. */
type Fields = Pick<ScheduleJson, 'entry' | 'timezone' | 'branch'>;

/** One project, as GitLab and Belfry each address it. */
interface Project extends OrgTask {
  route: string;
  schedulesPath: Path;
}

const SWITCHING = 'Being switched with GitLab. Repeat "belfry adopt --org" to finish.';
const HIDDEN = 'GitLab does not show them to your token, or the project has CI switched off.';
/** Allows for this machine's clock differing from GitLab's. */
const CLOCK_MARGIN = MINUTE;

export async function takeOver(task: OrgTask, repo: HostRepo, outcome: RepoOutcome): Promise<void> {
  const onGitLab = await listPipelineSchedules(task, repo);
  if (!onGitLab) outcome.left.push({ workflow: 'pipeline schedules', reason: HIDDEN });
  if (!onGitLab?.length) return;
  const known = task.server.at(repo.link);
  const players = known ? await listPlayers(task, known) : [];
  const pairs = onGitLab
    .map((theirs) => ({ theirs, ours: players.find(({ pipeline_schedule: id }) => id === theirs.id) }))
    // One that is inactive, and that Belfry does not play, was switched off by its owner.
    .filter(({ theirs, ours }) => theirs.active || ours);
  if (pairs.length === 0) return;

  const readiness = await task.server.requireReady(known);
  const project = { ...task, route: repo.route, schedulesPath: schedulesPath(readiness.repo) };
  let room = readiness.schedule_limit - readiness.schedule_count;
  for (const { theirs, ours } of pairs) {
    let fields: Fields;
    try {
      fields = fieldsFor(theirs, readiness);
      if (ours?.active && !theirs.active && hasFields(ours, fields)) continue;
      if (ours && isPausedByHand(ours)) throw new Refusal(`Its schedule ${ours.name} is paused in Belfry.`);
      if (!ours && room <= 0) throw new Refusal(`The repo is at its limit of ${readiness.schedule_limit} schedules.`);
      if (!task.dryRun) checkNotDue(task, theirs);
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      outcome.left.push({ workflow: labelOf(theirs), reason: error.message });
      continue;
    }
    if (!ours) room--;
    const name = ours?.name ?? nameFor(theirs);
    await attempt(task, outcome, labelOf(theirs), name, () =>
      switchToBelfry(project, theirs, ours, { ...fields, name }),
    );
  }
}

export async function handBack(task: OrgTask, repo: HostRepo, outcome: RepoOutcome): Promise<void> {
  const known = task.server.at(repo.link);
  const players = known ? await listPlayers(task, known) : [];
  if (!known || players.length === 0) return;
  const onGitLab = await listPipelineSchedules(task, repo);
  if (!onGitLab) throw new Refusal(HIDDEN);
  const project = { ...task, route: repo.route, schedulesPath: schedulesPath(known) };
  for (const ours of players) {
    const theirs = onGitLab.find(({ id }) => id === ours.pipeline_schedule);
    const label = theirs ? labelOf(theirs) : `pipeline schedule ${ours.pipeline_schedule}`;
    if (ours.source !== 'api') {
      outcome.left.push({ workflow: label, reason: `Its schedule ${ours.name} is declared in a file of the repo.` });
    } else {
      await attempt(task, outcome, label, ours.name, () => switchToGitLab(project, theirs, ours));
    }
  }
}

/** Switches one schedule, and records the result. A failure does not hold up the project's other schedules. */
async function attempt(
  { dryRun }: OrgTask,
  outcome: RepoOutcome,
  label: string,
  name: string,
  switchOver: () => Promise<string[]>,
): Promise<void> {
  try {
    outcome.adopted.push({ workflow: label, schedules: [name], notes: dryRun ? [] : await switchOver() });
    if (outcome.status !== 'failed') outcome.status = dryRun ? 'planned' : 'switched';
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    outcome.left.push({ workflow: label, reason: errorMessage(error) });
    outcome.status = 'failed';
    outcome.reason = 'a switch is half done, and its schedule may fire on neither side until you repeat this command';
  }
}

/** Returns notes for the person. */
async function switchToBelfry(
  project: Project,
  listed: PipelineSchedule,
  ours: ScheduleJson | undefined,
  fields: Fields & { name: string },
): Promise<string[]> {
  const { server, schedulesPath, io } = project;
  const path = [...schedulesPath, fields.name];
  if (!ours) {
    // Saving first lets the server refuse while GitLab still has the schedule.
    const paused = { ...fields, target: 'host', pipeline_schedule: listed.id, active: false, pause_note: SWITCHING };
    await server.client.call('POST', schedulesPath, paused);
  }
  const notes = listed.active ? await setActive(project, listed, false) : [];
  const stoppedAt = io.clock.now();
  const saved = await server.client.call<ScheduleJson>('PATCH', path, { ...fields, active: true });
  notes.push(...saved.warnings);
  if (ours?.active) return notes;

  const dueOnGitLab = Date.parse(listed.next_run_at ?? '');
  // If a rate limit has held up the switch, GitLab may have run the slot meanwhile.
  const mayHaveRun = listed.active && dueOnGitLab < stoppedAt + CLOCK_MARGIN / 2;
  if (dueOnGitLab < saved.next_run * SECOND && !mayHaveRun)
    notes.push(...(await runOwedSlot(project, path, saved, dueOnGitLab)));
  return notes;
}

/** GitLab runs a slot some minutes late, so it may have been stopped while it owed one. Belfry runs the latest. */
async function runOwedSlot({ server }: Project, path: Path, saved: ScheduleJson, due: number): Promise<string[]> {
  const cron = parseCron(saved.entry, { timezone: saved.timezone });
  let owed: number | undefined;
  for (let slot = cron.next(due - DAY); slot !== undefined && slot < saved.next_run * SECOND; slot = cron.next(slot)) {
    owed = slot;
  }
  if (owed === undefined) return [];
  const range = { from: owed / SECOND, to: owed / SECOND };
  const [result] = await server.client.call<BackfillJson[]>('POST', [...path, 'backfill'], range);
  return result?.action === 'run' ? [`GitLab had not yet run the slot of ${toIso(owed)}, so Belfry runs it now.`] : [];
}

/** Returns notes for the person. */
async function switchToGitLab(
  project: Project,
  theirs: PipelineSchedule | undefined,
  ours: ScheduleJson,
): Promise<string[]> {
  const { client } = project.server;
  const path = [...project.schedulesPath, ours.name];
  const notes: string[] = [];
  if (!theirs) {
    notes.push('GitLab no longer has it.');
  } else if (!theirs.active && isPausedByHand(ours)) {
    notes.push('It was paused in Belfry, so it stays inactive on GitLab.');
  } else if (!theirs.active) {
    // A save that changes nothing shows that this person may edit it, before Belfry stops.
    notes.push(...(await setActive(project, theirs, false)));
    await client.call('PATCH', path, { active: false, pause_note: SWITCHING });
    await setActive(project, theirs, true);
  }
  await client.call('DELETE', path);
  return notes;
}

/** Only its owner may edit a pipeline schedule, so this takes ownership if it must. Returns a note if it did. */
async function setActive({ access, route }: Project, { id }: PipelineSchedule, active: boolean): Promise<string[]> {
  const path = `${route}/pipeline_schedules/${id}`;
  const request = { method: 'PUT' as const, path, json: { active } };
  const reply = await access.client.send({ ...request, expect: [403] });
  if (reply.status !== 403) return [];
  await access.client.send({ method: 'POST', path: `${path}/take_ownership` });
  await access.client.send(request);
  return ['You are now its owner on GitLab, since only the owner may switch it off or on.'];
}

/** Throws `InvalidInput` for times that Belfry would not take. */
function fieldsFor({ cron, cron_timezone: zone, ref }: PipelineSchedule, readiness: Readiness): Fields {
  const timezone = zoneOfGitLab(zone);
  checkMinInterval(parseCron(cron, { timezone }), readiness.min_interval * SECOND);
  return { entry: cron.trim(), timezone, branch: ref.replace(/^refs\/(heads|tags)\//, '') };
}

function hasFields(ours: ScheduleJson, { entry, timezone, branch }: Fields): boolean {
  return ours.entry === entry && ours.timezone === timezone && ours.branch === branch;
}

/** While GitLab's worker may be starting a pipeline, nobody can tell whether deactivating came in time to stop it. */
function checkNotDue({ io }: OrgTask, { active, next_run_at: due }: PipelineSchedule): void {
  if (active && Date.parse(due ?? '') < io.clock.now() + CLOCK_MARGIN) {
    throw new Refusal('GitLab is about to run it. Repeat this command in a few minutes.');
  }
}

function isPausedByHand({ active, pause_note: note }: ScheduleJson): boolean {
  return !active && note !== SWITCHING;
}

/** Returns undefined for a project that has CI switched off, or whose CI the person may not see. */
function listPipelineSchedules({ access }: OrgTask, repo: HostRepo): Promise<PipelineSchedule[] | undefined> {
  return access.client.list<PipelineSchedule>(`${repo.route}/pipeline_schedules`, { expect: [403] });
}

/** The repo's schedules that play a pipeline schedule. */
async function listPlayers({ server }: OrgTask, repo: RepoJson): Promise<ScheduleJson[]> {
  return (await server.client.all<ScheduleJson>(schedulesPath(repo))).filter((each) => each.pipeline_schedule);
}

function schedulesPath({ org, name }: RepoJson): Path {
  return ['schedules', org, name];
}

/** Descriptions need not differ, so the name ends with the id. */
function nameFor({ id, description }: PipelineSchedule): string {
  const words = description.toLowerCase().match(/[a-z\d]+/g) ?? ['gitlab'];
  return `${words.join('-').slice(0, 60)}-${id}`;
}

function labelOf({ id, description }: PipelineSchedule): string {
  return `pipeline schedule ${id} (${description})`;
}
