/** Moves repos and schedules between installations, through the public API of each. */
import { errorMessage, InvalidInput, UserError } from '../../../base/errors.ts';
import { EXPORT_FORMAT, exportFile, type ExportedRepo } from '../../../server/api/shapes/export-file.ts';
import type { RepoJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import { RepoImport } from './import-repo.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';
import { readText } from '../read-text.ts';
import { plainJson } from '../terminal.ts';
import type { ImportFlags } from '../commands/transfer.ts';

/** Reading allows four times this, for UTF-16 and CRLF. That is still less than the longest string that Node can hold. */
const MAX_FILE_BYTES = 100 * 2 ** 20;

export async function exportAll(io: Io, org: string | undefined): Promise<void> {
  const client = new Client(io);
  const repos: ExportedRepo[] = [];
  for (const repo of (await client.all<RepoJson>(['repos'])).reverse()) {
    if (org !== undefined && repo.org.toLowerCase() !== org.trim().toLowerCase()) continue;
    repos.push(await exportRepo(client, repo));
  }
  io.stdout.write(`${plainJson({ belfry_export: EXPORT_FORMAT, repos })}\n`);
  printNotice(io, `Exported ${repos.length} repo(s). Hosts, secrets, variables, tokens and history are not included.`);
}

/** In pages, since one reply holds only 6 MB. The newest schedules come first, and the file lists the oldest first. */
async function exportRepo(client: Client, { org, name }: RepoJson): Promise<ExportedRepo> {
  const pages = await client.pages<ExportedRepo>(['repos', org, name, 'export']);
  return { ...pages[0], schedules: pages.toReversed().flatMap(({ schedules }) => schedules) };
}

/** What is there already is left as it is, so an import that stopped half way can simply be repeated. */
export async function importAll(io: Io, file: string, flags: ImportFlags): Promise<void> {
  const repos = parse(file, await readText(io, file === '-' ? undefined : file, MAX_FILE_BYTES));
  const client = new Client(io);
  // A wrong address or token fails here once, rather than for each repo.
  await client.call('GET', ['user']);
  let failures = 0;
  for (const repo of repos) failures += await new RepoImport(io, client, repo, flags).run();
  if (failures > 0) throw new UserError(`${failures} item(s) were not imported. Mend the cause, and import again.`);
}

function parse(file: string, text: string): ExportedRepo[] {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InvalidInput(`${file} is not JSON: ${errorMessage(error)}`);
  }
  const { data, error } = exportFile.safeParse(value);
  if (data) return data.repos;
  const problems = error.issues.slice(0, 10).map(({ path, message }) => `${file}: ${path.join('.')}: ${message}`);
  throw new InvalidInput(`nothing was imported\n${problems.join('\n')}`);
}
