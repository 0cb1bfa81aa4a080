import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { ADOPT_HOST_TYPES, type AdoptHostType } from '../../../formats/adopt/model.ts';
import { hostAccessOptions } from '../host-access/flags.ts';
import type { Io } from '../io.ts';
import { describeCommand, required } from '../options.ts';
import { print, printNotice } from '../output.ts';
import type { CheckedAdoption } from './checked-adoption.ts';
import type { OrgFlags } from './org/adopt-org.ts';
import { describeAdoption, toJson } from './report.ts';

interface AdoptFlags extends OrgFlags {
  org?: string;
  repo?: string;
}

export function defineAdopt(command: Command, io: Io): void {
  describeCommand(
    command,
    "move each workflow's on.schedule to .belfry/schedules.yml, so that Belfry starts it on the git host",
    'adopt --dry-run',
    'adopt ../app',
    'adopt --undo',
    'adopt --org acme --dry-run',
    'adopt --org acme --type gitlab --token-file token.txt',
  )
    .argument('[dir]', 'a working copy (default: the current folder)')
    .option(
      '-o, --org <org>',
      'open a pull request in each repo of an org; on GitLab, take over its pipeline schedules',
    )
    .addOption(
      new Option(
        '-r, --repo <org/name>',
        "Belfry's name for the working copy (default: by its remote origin)",
      ).conflicts('org'),
    );
  hostAccessOptions(command)
    .option('--dry-run', 'print a diff, and change nothing')
    .option('--undo', "hand the adopted workflows back to the host's own cron")
    .option(
      '--json',
      'print JSON: {"adopted": [{"workflow", "schedules"}], "left": [{"workflow", "reason"}]}; ' +
        'with --org, {"repos": [...]}, each with those and "repo", "status", "reason" and "pull_request"',
    )
    .action(async (folder: string | undefined, flags: AdoptFlags) => {
      if (flags.org === undefined) return adoptWorkingCopy(io, folder ?? '.', flags);
      if (folder !== undefined) throw new InvalidInput('Give a folder or --org, not both.');
      const { adoptOrg } = await import('./org/adopt-org.ts');
      return adoptOrg(io, required(flags.org, '--org'), flags);
    });
}

async function adoptWorkingCopy(io: Io, folder: string, flags: AdoptFlags): Promise<void> {
  if (flags.url !== undefined || flags.tokenFile !== undefined) {
    throw new InvalidInput('--url and --token-file go with --org. A working copy needs no access to its host.');
  }
  const options = { hostType: workingCopyType(flags.type), repo: flags.repo };
  const [{ undoAdoption }, { unifiedDiff }, { readWorkingCopy, writeChanges }, { adoptWithCheck }] = await Promise.all([
    import('../../../formats/adopt/adopt.ts'),
    import('../../../formats/adopt/diff.ts'),
    import('./working-copy.ts'),
    import('./checked-adoption.ts'),
  ]);
  const { root, files } = await readWorkingCopy(resolve(io.cwd, folder));
  const { adoption, notice }: CheckedAdoption = flags.undo
    ? { adoption: undoAdoption(files) }
    : await adoptWithCheck(io, root, files, options);
  if (!flags.dryRun) await writeChanges(root, adoption.changes);

  const diff = flags.dryRun ? unifiedDiff(adoption.changes) : '';
  print(io, flags, { ...toJson(adoption), ...(flags.dryRun && { diff }) }, () => [
    ...(diff ? diff.split('\n') : []),
    ...describeAdoption(adoption, flags),
  ]);
  if (notice) printNotice(io, notice);
}

/** Without `--type`, the rewriter goes by the repo's workflow folder. */
function workingCopyType(text: string | undefined): AdoptHostType | undefined {
  const type = ADOPT_HOST_TYPES.find((each) => each === text?.trim().toLowerCase());
  if (type || text === undefined) return type;
  throw new InvalidInput(`--type: expected one of ${ADOPT_HOST_TYPES.join(', ')}. For GitLab, give --org too.`);
}
