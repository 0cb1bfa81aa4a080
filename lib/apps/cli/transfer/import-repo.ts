/**
 * Imports one repo. If an import stops at any step, repeating it continues from there and undoes no change made since.
 */
import { InvalidInput, NotFound, UserError } from '../../../base/errors.ts';
import { SCHEDULES_FILE } from '../../../formats/schedules-file/format.ts';
import type { RepoJson, ScheduleJson } from '../../../server/api/shapes.ts';
import type { ExportedRepo } from '../../../server/api/shapes/export-file.ts';
import type { Client, Path } from '../client.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';

export interface ImportFlags {
  host?: string;
  inactive?: boolean;
}

type ExportedSchedule = ExportedRepo['schedules'][number];

/** The caller may be refused each of these, and that must not keep the repo from being added. */
const GUARDED_FIELDS = ['build_limit', 'monthly_limit', 'schedule_limit', 'host_token'] as const;
/** The query that lets a schedule be saved on an inactive repo. */
const IMPORTING = { import: 'true' };

export class RepoImport {
  readonly #io: Io;
  readonly #client: Client;
  readonly #wanted: ExportedRepo;
  readonly #flags: ImportFlags;
  readonly #name: string;
  readonly #repoPath: Path;
  readonly #schedulesPath: Path;
  #failures = 0;

  constructor(io: Io, client: Client, wanted: ExportedRepo, flags: ImportFlags) {
    this.#io = io;
    this.#client = client;
    this.#wanted = wanted;
    this.#flags = flags;
    this.#name = `${wanted.org}/${wanted.name}`;
    this.#repoPath = ['repos', wanted.org, wanted.name];
    this.#schedulesPath = ['schedules', wanted.org, wanted.name];
  }

  /** Returns the number of items that were not imported. */
  async run(): Promise<number> {
    const repo = await this.#tryOrReport(this.#name, async () => (await this.#find()) ?? this.#add());
    if (!repo) return this.#failures;
    if (this.#flags.inactive && repo.active) printNotice(this.#io, `${this.#name}: is active here, and was left so`);
    const pending = repo.import_pending ?? [];
    if (pending.includes('schedule_limit'))
      await this.#tryOrReport(`${this.#name} schedule_limit`, () => this.#raiseScheduleLimit(repo));
    const hasAllSchedules = await this.#addSchedules();
    await this.#setPendingFields(pending, hasAllSchedules);
    return this.#failures;
  }

  /** Looks the repo up by name, because the list of repos can lag behind one that was just added. */
  async #find(): Promise<RepoJson | undefined> {
    try {
      return await this.#client.call<RepoJson>('GET', this.#repoPath);
    } catch (error) {
      if (error instanceof NotFound) return undefined;
      throw error;
    }
  }

  /**
   * Adds the repo as inactive, so that nothing fires before every pause and control is set. The server keeps the fields
   * that are still to be set in `import_pending`.
   */
  async #add(): Promise<RepoJson> {
    const wanted = this.#wanted;
    const host = this.#flags.host || wanted.host;
    const guarded = GUARDED_FIELDS.filter((name) => wanted[name] !== undefined);
    const repo = await this.#client.call<RepoJson>('POST', ['repos'], {
      org: wanted.org,
      name: wanted.name,
      host,
      path: wanted.path,
      url: host === wanted.host ? wanted.url : undefined,
      branch: wanted.branch,
      run_workflows: wanted.run_workflows,
      fork_pull_requests: wanted.fork_pull_requests,
      active: false,
      import_pending: this.#endsActive() ? [...guarded, 'active'] : guarded,
    });
    printNotice(this.#io, `${this.#name}: added`);
    return repo;
  }

  #endsActive(): boolean {
    return this.#wanted.active && !this.#flags.inactive;
  }

  /**
   * Raises the schedule limit for the time of the import. The repo may have more schedules than this installation's
   * default allows, or than its own exported limit, which is therefore set last.
   */
  async #raiseScheduleLimit(repo: RepoJson): Promise<void> {
    const { schedules } = this.#wanted;
    if (schedules.length > repo.schedule_limit) {
      const room = { schedule_limit: schedules.length, import_pending: repo.import_pending };
      await this.#client.call('PATCH', this.#repoPath, room);
    }
    // The old limit may have kept files from registering their schedules.
    if (repo.problems.length > 0) await this.#client.call('POST', [...this.#repoPath, 'sync'], {});
  }

  /** Returns whether every schedule was imported. */
  async #addSchedules(): Promise<boolean> {
    const before = this.#failures;
    const existing = await this.#client.all<ScheduleJson>(this.#schedulesPath);
    const names = new Set(existing.map(({ name }) => name));
    const declared = existing.filter(({ source }) => source !== 'api');
    for (const schedule of this.#wanted.schedules) {
      const what = `${this.#name} ${schedule.name}`;
      const result = await this.#tryOrReport(what, () => {
        if (schedule.source === 'api') return this.#addSchedule(schedule, names);
        return schedule.source === 'file' ? this.#setPause(schedule, declared) : this.#setControls(schedule, declared);
      });
      if (result) printNotice(this.#io, `${what}: ${result}`);
    }
    return this.#failures === before;
  }

  async #addSchedule(schedule: ExportedSchedule, names: Set<string>): Promise<string> {
    if (names.has(schedule.name)) return 'is there already, and was left as it is';
    await this.#client.call('POST', this.#schedulesPath, { ...schedule, source: undefined }, IMPORTING);
    return 'added';
  }

  /**
   * Sets the controls of a schedule that a workflow file declares. The repo's sync has already created it, perhaps
   * under another name.
   */
  async #setControls(schedule: ExportedSchedule, declared: ScheduleJson[]): Promise<string> {
    const { source, entry, timezone, workflow, ...controls } = schedule;
    const match = declared.find(
      (each) =>
        each.source === source && each.workflow === workflow && each.entry === entry && each.timezone === timezone,
    );
    if (!match) throw new InvalidInput(`${workflow} does not declare "${entry}" here, so its controls have no place`);
    if (match.updated_at > match.created_at) return 'has been changed here, and was left as it is';
    const changes = { ...controls, name: undefined, branch: undefined };
    await this.#client.call('PATCH', [...this.#schedulesPath, match.name], changes, IMPORTING);
    return 'controls set';
  }

  /** The schedules file sets every other field, and the repo's sync has already applied it. */
  async #setPause(schedule: ExportedSchedule, declared: ScheduleJson[]): Promise<string> {
    const { name, active, pause_note, paused_until } = schedule;
    const match = declared.find((each) => each.source === 'file' && each.name === name);
    if (!match) throw new InvalidInput(`${SCHEDULES_FILE} does not declare it here; see the repo's problems`);
    const isSamePause = match.pause_note === (pause_note ?? '') && (match.paused_until || undefined) === paused_until;
    if (match.active === active && isSamePause) return `is declared in ${SCHEDULES_FILE}`;
    if (match.updated_at > match.created_at) return 'has been changed here, and was left as it is';
    await this.#client.call('PATCH', [...this.#schedulesPath, name], { active, pause_note, paused_until }, IMPORTING);
    return active ? 'resumed' : 'paused';
  }

  /**
   * Sets the pending fields. Each is sent alone, so that a limit which the caller may not set does not block the
   * others.
   */
  async #setPendingFields(pending: string[], hasAllSchedules: boolean): Promise<void> {
    const { schedules } = this.#wanted;
    const final = { ...this.#wanted, active: this.#endsActive() };
    for (const field of [...GUARDED_FIELDS, 'active'] as const) {
      const value = final[field];
      if (!pending.includes(field) || value === undefined) continue;
      if (field === 'schedule_limit' && !hasAllSchedules && schedules.length > Number(value)) {
        printNotice(this.#io, `${this.#name} ${field}: is set once all its schedules are in`);
        continue;
      }
      await this.#tryOrReport(`${this.#name} ${field}`, () =>
        this.#client.call('PATCH', this.#repoPath, { [field]: value }),
      );
    }
  }

  /** A refusal is reported and counted, and the import goes on. Any other error stops it. */
  async #tryOrReport<T>(what: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      printNotice(this.#io, `${what}: not imported: ${error.message}`);
      this.#failures++;
      return undefined;
    }
  }
}
