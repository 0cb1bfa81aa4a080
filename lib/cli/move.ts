/** Moves repos and schedules between installations, through the public API of each. */
import { EXPORT_FORMAT, exportFile, type ExportedRepo } from '../api/exported.ts';
import type { RepoJson, ScheduleJson } from '../api/shapes.ts';
import { InvalidInput, messageOf, UserError } from '../errors.ts';
import { Client, type Path, type Query } from './client.ts';
import type { Io } from './io.ts';
import { tell } from './output.ts';
import { readText } from './read-text.ts';
import { plainJson } from './terminal.ts';
import type { ImportFlags } from './transfer.ts';

const MAX_FILE_BYTES = 100 * 2 ** 20;

export async function exportAll(io: Io, org: string | undefined): Promise<void> {
  const client = new Client(io);
  const repos: ExportedRepo[] = [];
  for (const repo of (await everything<RepoJson>(client, ['repos'])).reverse()) {
    if (org !== undefined && repo.org.toLowerCase() !== org.trim().toLowerCase()) continue;
    repos.push(await client.call('GET', ['repos', repo.org, repo.name, 'export']));
  }
  io.stdout.write(`${plainJson({ belfry_export: EXPORT_FORMAT, repos })}\n`);
  tell(io, `Exported ${repos.length} repo(s). Hosts, secrets, variables, tokens and history are not included.`);
}

/** What is there already is left as it is, so an import that stopped half way can simply be repeated. */
export async function importAll(io: Io, file: string, flags: ImportFlags): Promise<void> {
  const repos = parse(file, await readText(io, file === '-' ? undefined : file, MAX_FILE_BYTES));
  const client = new Client(io);
  const present = new Map(
    (await everything<RepoJson>(client, ['repos'])).map((repo) => [repo.full_name.toLowerCase(), repo]),
  );
  let failures = 0;
  const step = async (what: string, work: () => Promise<string>): Promise<boolean> => {
    try {
      tell(io, `${what}: ${await work()}`);
      return true;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      tell(io, `${what}: not imported: ${error.message}`);
      failures++;
      return false;
    }
  };

  for (const { schedules, active, ...repo } of repos) {
    const [name, place] = [`${repo.org}/${repo.name}`, [repo.org, repo.name]];
    const found = present.get(name.toLowerCase());
    const moved = flags.host && flags.host !== repo.host && { host: flags.host, url: undefined };
    const add = (): Promise<string> => client.call('POST', ['repos'], { ...repo, ...moved }).then(() => 'added');
    if (!found && !(await step(name, add))) continue;

    const staysOff = (flags.inactive || !active) && !found?.active;
    if (flags.inactive && !staysOff) tell(io, `${name}: is active here, and was left so`);
    // An inactive repo takes no new schedules, so it is on for as long as they are being added.
    const turn = (on: boolean): Promise<unknown> => client.call('PATCH', ['repos', ...place], { active: on });
    let mustTurnOff = staysOff && !found;
    try {
      const existing = await everything<ScheduleJson>(client, ['schedules', ...place]);
      const isMissing = schedules.some(({ source, name }) => source === 'api' && !hasNamed(existing, name));
      if (staysOff && found && isMissing) {
        mustTurnOff = true;
        await turn(true);
      }
      for (const schedule of schedules) {
        await step(`${name} ${schedule.name}`, () =>
          importSchedule(client, ['schedules', ...place], schedule, existing),
        );
      }
    } finally {
      if (mustTurnOff) await turn(false);
    }
  }
  if (failures > 0) throw new UserError(`${failures} item(s) were not imported. Mend the cause, and import again.`);
}

async function importSchedule(
  client: Client,
  path: Path,
  { source, name, entry, timezone, branch, workflow, ...controls }: ExportedRepo['schedules'][number],
  existing: ScheduleJson[],
): Promise<string> {
  if (source === 'api') {
    if (hasNamed(existing, name)) return 'is there already, and was left as it is';
    await client.call('POST', path, { name, entry, timezone, branch, workflow, ...controls });
    return 'added';
  }
  // Its file has registered it, perhaps under another name.
  const twin = existing.find(
    (each) =>
      each.source === source && each.workflow === workflow && each.entry === entry && each.timezone === timezone,
  );
  if (!twin) throw new InvalidInput(`${workflow} does not declare "${entry}" here, so its controls have no place`);
  if (twin.updated_at > twin.created_at) return 'has been changed here, and was left as it is';
  await client.call('PATCH', [...path, twin.name], controls);
  return 'controls set';
}

function hasNamed(schedules: ScheduleJson[], name: string): boolean {
  return schedules.some((each) => each.name === name);
}

function parse(file: string, text: string): ExportedRepo[] {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InvalidInput(`${file} is not JSON: ${messageOf(error)}`);
  }
  const { data, error } = exportFile.safeParse(value);
  if (data) return data.repos;
  const problems = error.issues.slice(0, 10).map(({ path, message }) => `${file}: ${path.join('.')}: ${message}`);
  throw new InvalidInput(`nothing was imported\n${problems.join('\n')}`);
}

async function everything<Item>(client: Client, path: Path): Promise<Item[]> {
  const all: Item[] = [];
  for (let query: Query | undefined = { per_page: 100 }; query;) {
    const page: { items: Item[]; next: Query | undefined } = await client.page<Item>(path, query);
    all.push(...page.items);
    query = page.next;
  }
  return all;
}
