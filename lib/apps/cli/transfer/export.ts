/** `belfry export`: prints repos, their schedules and their orgs' calendars, read through the public API. */
import type { RepoJson } from '../../../server/api/shapes.ts';
import { EXPORT_FORMAT, type ExportedRepo } from '../../../server/api/shapes/export-file.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';
import { plainJson } from '../terminal.ts';
import { exportCalendars } from './calendars.ts';

export async function exportAll(io: Io, org: string | undefined): Promise<void> {
  const client = new Client(io);
  const repos: ExportedRepo[] = [];
  for (const repo of (await client.all<RepoJson>(['repos'])).reverse()) {
    if (org !== undefined && repo.org.toLowerCase() !== org.trim().toLowerCase()) continue;
    repos.push(await exportRepo(client, repo));
  }
  const calendars = await exportCalendars(client, org?.trim() ? [org.trim()] : repos.map((repo) => repo.org));
  // An older CLI refuses a file with a field that it does not know.
  io.stdout.write(
    `${plainJson({ belfry_export: EXPORT_FORMAT, ...(calendars.length > 0 && { calendars }), repos })}\n`,
  );
  printNotice(
    io,
    `Exported ${repos.length} repo(s). Hosts, alert destinations, secrets, variables, tokens and history are not included.`,
  );
}

/**
 * Reads in pages, since one reply holds only 6 MB. The newest page comes first, but the file lists the oldest schedule
 * first.
 */
async function exportRepo(client: Client, { org, name }: RepoJson): Promise<ExportedRepo> {
  const pages = await client.pages<ExportedRepo>(['repos', org, name, 'export']);
  return { ...pages[0], schedules: pages.toReversed().flatMap(({ schedules }) => schedules) };
}
