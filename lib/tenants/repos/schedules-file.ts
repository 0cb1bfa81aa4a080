import { posix } from 'node:path';
import { TooLarge } from '../../base/errors.ts';
import { parseSchedulesFile, SCHEDULES_FILE, type SchedulesFile } from '../../formats/schedules-file/parse.ts';
import { START } from '../../formats/workflow/problems.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../hosts/registry.ts';
import type { Repo } from './repo.ts';
import { readListedFile } from './workflows.ts';

export const NO_SCHEDULES_FILE: SchedulesFile = { schedules: [], errors: [], warnings: [] };

/** Reads and parses the schedules file of a commit. A missing file declares no schedules. */
export async function readSchedulesFile(context: Context, repo: Repo, commit: string): Promise<SchedulesFile> {
  const host = await loadHost(context, repo);
  const { dir, base } = posix.parse(SCHEDULES_FILE);
  const entries = (await host.listFiles(repo, commit, dir)) ?? [];
  const file = entries.find(({ name }) => name === base);
  if (!file) {
    const misnamed = entries.find(({ name }) => /^schedules?\.ya?ml$/i.test(name));
    return misnamed
      ? unreadable(`Belfry does not read ${dir}/${misnamed.name}. Rename it to ${base}.`)
      : NO_SCHEDULES_FILE;
  }
  try {
    const bytes = await readListedFile(context, repo, commit, SCHEDULES_FILE, file.blob);
    return parseSchedulesFile(bytes, { minInterval: context.settings.workflowMinInterval });
  } catch (error) {
    if (error instanceof TooLarge) return unreadable(error.message);
    throw error;
  }
}

function unreadable(message: string): SchedulesFile {
  return { ...NO_SCHEDULES_FILE, errors: [{ ...START, message }] };
}
