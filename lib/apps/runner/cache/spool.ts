import { createWriteStream } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { InvalidInput } from '../../../base/errors.ts';

/**
 * Collects the chunks of an archive in a file. An action sends them in parallel, at a size of its own choice, and may
 * send one twice, so they cannot be passed on to the bucket as they come.
 */
export class Spool {
  readonly file: string;
  readonly #maxBytes: number;
  readonly #received: { start: number; end: number }[] = [];

  private constructor(file: string, maxBytes: number) {
    this.file = file;
    this.#maxBytes = maxBytes;
  }

  static async create(file: string, maxBytes: number): Promise<Spool> {
    await writeFile(file, '');
    return new Spool(file, maxBytes);
  }

  /** `range` is the chunk's Content-Range header. */
  async write(range: string | undefined, chunk: AsyncIterable<Uint8Array>): Promise<void> {
    const [, first, last] = /^bytes (\d{1,15})-(\d{1,15})\/(?:\*|\d+)$/.exec(range ?? '') ?? [];
    const [start, end] = [Number(first), Number(last) + 1];
    if (!(start < end)) throw new InvalidInput('a chunk needs a Content-Range such as "bytes 0-1023/*"');
    if (end > this.#maxBytes) throw new InvalidInput(`the chunk ends past the cache's ${this.#maxBytes} bytes`);

    let bytes = 0;
    async function* withinRange(): AsyncGenerator<Uint8Array> {
      for await (const piece of chunk) {
        bytes += piece.length;
        // The excess is read and dropped. Leaving the loop would close the connection before the error is sent.
        if (bytes <= end - start) yield piece;
      }
    }
    await pipeline(withinRange, createWriteStream(this.file, { flags: 'r+', start }));
    if (bytes !== end - start) throw new InvalidInput(`the chunk has ${bytes} bytes, and its range has ${end - start}`);
    this.#received.push({ start, end });
  }

  /** Whether the chunks make up exactly `size` bytes, without a gap. */
  holds(size: number): boolean {
    let covered = 0;
    for (const { start, end } of this.#received.toSorted((one, other) => one.start - other.start)) {
      if (start > covered) return false;
      covered = Math.max(covered, end);
    }
    return covered === size;
  }

  remove(): Promise<void> {
    return rm(this.file, { force: true });
  }
}
