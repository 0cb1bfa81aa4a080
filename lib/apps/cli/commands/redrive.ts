import type { Command } from 'commander';
import type { LetterJson, RedrivenJson } from '../../../server/api/routes/operations.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { count, formatTime, print, printNotice, table, type Columns, type JsonFlag } from '../output.ts';

interface Flags extends JsonFlag {
  dryRun?: boolean;
  discard?: boolean;
  id?: string;
}

const COLUMNS: Columns<LetterJson> = {
  ID: ({ id }) => id,
  RECEIVED: ({ received_at }) => formatTime(received_at),
  KIND: ({ kind }) => kind,
  ABOUT: ({ about }) => about,
  ACTION: ({ action }) => action,
  REASON: ({ reason }) => reason,
};

export function defineRedrive(command: Command, io: Io): void {
  describeCommand(
    command,
    'retry dead letters: queue messages that kept failing and were set aside',
    'redrive --dry-run',
    'redrive',
    'redrive --id 3f9a1c07be42 --discard',
  )
    .option('--dry-run', 'list the dead letters and what would be done with each, and change nothing')
    .option('--discard', 'remove the dead letters instead of retrying them')
    .option('--id <id>', 'act only on the dead letter with this id')
    .option('--json', 'print the dead letters as JSON')
    .action(async (flags: Flags) => {
      const letters: LetterJson[] = [];
      const show = (): void => print(io, flags, letters, () => table(letters, COLUMNS));
      try {
        for await (const page of redrivePages(new Client(io), flags)) letters.push(...page);
      } catch (error) {
        // The letters of earlier pages are already gone from the server, so repeating the command would not list them.
        if (letters.length > 0) show();
        throw error;
      }
      show();
      const kept = letters.filter(({ action }) => action === 'keep');
      if (letters.length === 0) printNotice(io, flags.id ? `There is no dead letter ${flags.id}.` : 'No dead letters.');
      else if (flags.dryRun) printNotice(io, 'Nothing was changed.');
      else if (kept.length > 0)
        printNotice(io, `Kept ${count(kept, 'letter')}. To give up on one, use --id with --discard.`);
    });
}

async function* redrivePages(client: Client, { dryRun, discard, id }: Flags): AsyncGenerator<LetterJson[]> {
  let after: string | undefined;
  do {
    const page = await client.call<RedrivenJson>('POST', ['redrive'], { dry_run: dryRun, discard, id, after });
    if (!Array.isArray(page.letters)) throw client.notBelfry('no letters');
    yield page.letters;
    after = page.next;
  } while (after);
}
