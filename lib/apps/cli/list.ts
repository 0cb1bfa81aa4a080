/** The paging flags and the printing that every `belfry get` command shares. */
import { Option, type Command } from 'commander';
import { Client, type Path, type QueryParameters } from './client.ts';
import type { Io } from './io.ts';
import { wholeNumber } from './options.ts';
import { print, printNotice, table, type Columns, type JsonFlag } from './output.ts';

const MAX_PER_PAGE = 100;
const MAX_LIMIT = 1_000_000;

export interface ListFlags extends JsonFlag {
  limit: number;
  page?: number;
  perPage?: number;
}

export interface Listing<Item> {
  /** What the items are called, in the plural. */
  what: string;
  path: Path;
  query?: QueryParameters;
  columns: Columns<Item>;
  /** A key that is unique to the item, by which duplicates are dropped. */
  identify: (item: Item) => string | number;
  /** A filter that the API does not offer. */
  keep?: (item: Item) => boolean;
}

export function listOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--limit <n>', 'list at most this many items').argParser(wholeNumber(1, MAX_LIMIT)).default(100),
    )
    .addOption(
      new Option('--page <n>', 'list only this page, counted from 1')
        .argParser(wholeNumber(1, MAX_LIMIT))
        .conflicts('limit'),
    )
    .option('--per-page <n>', `how many items a page holds (default: ${MAX_PER_PAGE})`, wholeNumber(1, MAX_PER_PAGE));
}

export async function printList<Item>(io: Io, flags: ListFlags, listing: Listing<Item>): Promise<void> {
  const { what, path, columns, identify, keep = () => true } = listing;
  const client = new Client(io);
  // Items are kept by key because one that is added between two requests pushes the last of a page onto the next page.
  const found = new Map<string | number, Item>();
  let query: QueryParameters | undefined = {
    ...listing.query,
    page: flags.page,
    per_page: flags.perPage ?? MAX_PER_PAGE,
  };
  do {
    const page: { items: Item[]; next: QueryParameters | undefined } = await client.page<Item>(path, query);
    for (const item of page.items.filter(keep)) found.set(identify(item), item);
    query = page.next;
    // A full last page links to an empty one, so only an item past the limit proves that the list was cut.
  } while (query && !flags.page && found.size <= flags.limit);

  const items = [...found.values()].slice(0, flags.limit);
  print(io, flags, items, () => table(items, columns));
  if (found.size > items.length)
    printNotice(io, `The list was cut at ${items.length}. Raise --limit to see more ${what}.`);
  else if (flags.page && query) printNotice(io, `There may be more ${what}: see --page ${flags.page + 1}.`);
  else if (items.length === 0 && !flags.json) printNotice(io, `No ${what}.`);
}
