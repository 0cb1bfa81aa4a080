/** `belfry import`: adds the calendars, repos and schedules of an export file, through the public API. */
import { errorMessage, InvalidInput, UserError } from '../../../base/errors.ts';
import { exportFile, type ExportFile } from '../../../server/api/shapes/export-file.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { readText } from '../read-text.ts';
import { importCalendars } from './calendars.ts';
import { RepoImport, type ImportFlags } from './import-repo.ts';

/**
 * `readText` allows four times this, for UTF-16 and CRLF. That is still less than the longest string that Node can
 * hold.
 */
const MAX_FILE_BYTES = 100 * 2 ** 20;

/** What is there already is left as it is, so an import that stopped half way can simply be repeated. */
export async function importAll(io: Io, file: string, flags: ImportFlags): Promise<void> {
  const { calendars = [], repos } = parseExport(
    file,
    await readText(io, file === '-' ? undefined : file, MAX_FILE_BYTES),
  );
  const client = new Client(io);
  // A wrong address or token fails here once, rather than for each repo.
  await client.call('GET', ['user']);
  // Calendars come first, because a schedule that names a missing one is refused.
  let failures = await importCalendars(io, client, calendars);
  for (const repo of repos) failures += await new RepoImport(io, client, repo, flags).run();
  if (failures > 0) throw new UserError(`${failures} item(s) were not imported. Fix the cause, and import again.`);
}

function parseExport(file: string, text: string): ExportFile {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InvalidInput(`${file} is not JSON: ${errorMessage(error)}`);
  }
  const { data, error } = exportFile.safeParse(value);
  if (data) return data;
  const problems = error.issues.slice(0, 10).map(({ path, message }) => `${file}: ${path.join('.')}: ${message}`);
  throw new InvalidInput(`nothing was imported\n${problems.join('\n')}`);
}
