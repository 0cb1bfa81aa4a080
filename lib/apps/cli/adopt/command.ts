import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { ADOPT_HOST_TYPES, type AdoptHostType } from '../../../formats/adopt/model.ts';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { print, printNotice, type JsonFlag } from '../output.ts';
import { describeAdoption, toJson } from './report.ts';

interface AdoptFlags extends JsonFlag {
  dryRun?: boolean;
  undo?: boolean;
  type?: AdoptHostType;
}

const NOT_CHECKED =
  'Not checked: whether Belfry is connected to this repo, allows its schedules and has room for them. ' +
  "Make sure before you merge, because the merge stops the host's own cron.";

export function defineAdopt(command: Command, io: Io): void {
  describeCommand(
    command,
    "move each workflow's on.schedule to .belfry/schedules.yml, so that Belfry starts it on the git host",
    'adopt --dry-run',
    'adopt ../app',
    'adopt --undo',
  )
    .argument('[dir]', 'a working copy (default: the current folder)')
    .option('--dry-run', 'print a diff, and change nothing')
    .option('--undo', "hand the adopted workflows back to the host's own cron")
    .addOption(new Option('--type <type>', 'the git host (default: by the workflow folder)').choices(ADOPT_HOST_TYPES))
    .option('--json', 'print JSON: {"adopted": [{"workflow", "schedules"}], "left": [{"workflow", "reason"}]}')
    .action((folder: string | undefined, flags: AdoptFlags) => adoptWorkingCopy(io, folder ?? '.', flags));
}

async function adoptWorkingCopy(io: Io, folder: string, flags: AdoptFlags): Promise<void> {
  const [{ adopt, undoAdoption }, { unifiedDiff }, { readWorkingCopy, writeChanges }] = await Promise.all([
    import('../../../formats/adopt/adopt.ts'),
    import('../../../formats/adopt/diff.ts'),
    import('./working-copy.ts'),
  ]);
  const { root, files } = await readWorkingCopy(resolve(io.cwd, folder));
  const adoption = flags.undo ? undoAdoption(files) : adopt(files, { hostType: flags.type });
  if (!flags.dryRun) await writeChanges(root, adoption.changes);

  const diff = flags.dryRun ? unifiedDiff(adoption.changes) : '';
  print(io, flags, { ...toJson(adoption), ...(flags.dryRun && { diff }) }, () => [
    ...(diff ? diff.split('\n') : []),
    ...describeAdoption(adoption, flags),
  ]);
  if (!flags.undo && adoption.adopted.length > 0) printNotice(io, NOT_CHECKED);
}
