/** Pagination for the routes that return lists. */
import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { sortableNumber, type Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { readListing, type Listed } from '../../../platform/indexes.ts';
import { MAX_REPLY_BYTES } from '../reply-size.ts';
import type { Call } from '../router.ts';

const wholeNumber = z.coerce.number('expected a whole number').int('expected a whole number');

export const pageQuery = z.object({
  page: wholeNumber.default(1).transform((page) => Math.max(1, page)),
  per_page: wholeNumber.default(10).transform((size) => Math.min(100, Math.max(1, size))),
  before: wholeNumber.min(0).optional().describe('Set by the next link, which thus costs the same on any page'),
});

/** The most items that one request reads, whether it skips them to reach a page or a filter drops them. */
const MAX_READ = 10_000;

/** A source of items for `readPage`. */
export interface List<T, Position = number> {
  /** Yields batches, newest first, of the items whose order is below `before`. */
  read(before: Position | undefined): AsyncIterable<T[]>;
  /** The item's position in the list. A newer item has a higher one. */
  orderOf(item: T): Position;
  /** A filter. An item for which it returns false is left out. */
  keep?: (item: T) => boolean | Promise<boolean>;
  /** An item's size, for items so large that a full page may not fit in a reply. The page then ends early. */
  bytesOf?: (item: T) => number;
}

type PageQuery<Position> = Omit<z.output<typeof pageQuery>, 'before'> & { before?: Position };
type PagedCall<Position> = Pick<Call<string, unknown, PageQuery<Position>>, 'query' | 'request' | 'headers'>;

/** Reads one page, and sets the `Link` header. Pages are numbered, as Vela's are. */
export async function readPage<T, Position extends number | string = number>(
  call: PagedCall<Position>,
  list: List<T, Position>,
): Promise<T[]> {
  const { page, per_page: size, before } = call.query;
  let toSkip = before === undefined ? (page - 1) * size : 0;
  const items: T[] = [];
  let readCount = 0;
  let bytes = 0;
  let lastOrder = before;
  let hasMore = false;
  reading: for await (const batch of list.read(before)) {
    for (const item of batch) {
      hasMore = items.length === size || bytes > MAX_REPLY_BYTES / 2 || readCount === MAX_READ;
      if (hasMore) break reading;
      readCount++;
      lastOrder = list.orderOf(item);
      const isKept = (await list.keep?.(item)) ?? true;
      if (!isKept) continue;
      if (toSkip > 0) {
        toSkip--;
        continue;
      }
      items.push(item);
      bytes += list.bytesOf?.(item) ?? 0;
    }
  }
  if (hasMore && toSkip > 0) {
    throw new InvalidInput(`page ${page} is more than ${MAX_READ} items in; follow the next links`);
  }
  setLinkHeader(call, { hasMore, lastOrder });
  return items;
}

function setLinkHeader(
  call: PagedCall<unknown>,
  { hasMore, lastOrder }: { hasMore: boolean; lastOrder?: number | string },
): void {
  const { page, per_page: size } = call.query;
  const link = (rel: string, to: number, from?: number | string): string => {
    const url = new URL(call.request.url);
    url.searchParams.set('page', String(to));
    url.searchParams.set('per_page', String(size));
    url.searchParams.delete('before');
    if (from !== undefined) url.searchParams.set('before', String(from));
    return `<${url.href}>; rel="${rel}"`;
  };
  const links = [
    ...(hasMore ? [link('next', page + 1, lastOrder)] : []),
    ...(page > 1 ? [link('first', 1), link('prev', page - 1)] : []),
  ];
  if (links.length > 0) call.headers.link = links.join(', ');
}

/** The items that the table's listing index holds under `name`. */
export function fromIndex<T extends Listed>({ table }: Context, name: string, keep?: List<T>['keep']): List<T> {
  return { read: (before) => readListing<T>(table, name, before), orderOf: (item) => item.listOrder, keep };
}

/** The items of a partition whose sort keys are a prefix and a number. */
export function fromPartition<T extends Key>({ table }: Context, partition: string, prefix = ''): List<T> {
  return {
    read: (before = Number.MAX_SAFE_INTEGER) =>
      table.pages<T>({
        partition,
        range: '#sk BETWEEN :first AND :last',
        values: { first: prefix + sortableNumber(0), last: prefix + sortableNumber(Math.max(0, before - 1)) },
        descending: true,
        pageSize: 101,
      }),
    orderOf: ({ sk }) => Number(sk.slice(prefix.length)),
  };
}
