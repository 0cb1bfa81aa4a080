import { join } from 'node:path';
import { SECOND } from '../../../base/clock.ts';
import { InvalidInput, NotFound } from '../../../base/errors.ts';
import { MAX_CACHE_BYTES } from '../../../formats/protocol/caches.ts';
import { abandonSave, beginSave, uploadArchive, type Connection } from './client.ts';
import { Spool } from './spool.ts';

interface Save {
  key: string;
  version: string;
  spool: Spool;
  /** The size that the action declared, and the server's id. Both are missing if it declared none. */
  size?: number;
  id?: number;
}

const ABANDON_TIMEOUT = 5 * SECOND;

/** The caches that a job has begun to save and has not yet committed, by the numbers that its actions know them by. */
export class Saves {
  readonly #folder: string;
  readonly #server: Omit<Connection, 'signal'>;
  readonly #open = new Map<number, Save>();
  #lastNumber = 0;

  constructor(folder: string, server: Omit<Connection, 'signal'>) {
    this.#folder = folder;
    this.#server = server;
  }

  /** Old actions declare no size. Their key is reserved at the commit, when the size is known. */
  async reserve(key: string, version: string, size: number | undefined, signal: AbortSignal): Promise<number> {
    const number = ++this.#lastNumber;
    const spool = await Spool.create(join(this.#folder, `cache-save-${number}`), size ?? MAX_CACHE_BYTES);
    const id = size === undefined ? undefined : await beginSave({ ...this.#server, signal }, { key, version, size });
    this.#open.set(number, { key, version, spool, size, id });
    return number;
  }

  write(number: number, range: string | undefined, chunk: AsyncIterable<Uint8Array>): Promise<void> {
    return this.#find(number).spool.write(range, chunk);
  }

  /** Uploads the archive. The save is over afterwards, whether that succeeds or not. */
  async commit(number: number, size: number, signal: AbortSignal): Promise<void> {
    const save = this.#find(number);
    const { key, version, spool } = save;
    const connection = { ...this.#server, signal };
    this.#open.delete(number);
    try {
      if (size !== (save.size ?? size))
        throw new InvalidInput(`the cache has ${size} bytes, not the declared ${save.size}`);
      if (!spool.holds(size)) throw new InvalidInput(`the chunks that were sent do not make up ${size} bytes`);
      save.id ??= await beginSave(connection, { key, version, size });
      await uploadArchive(connection, { id: save.id, size }, spool.file);
    } catch (error) {
      await this.#abandon(save);
      throw error;
    } finally {
      await spool.remove();
    }
  }

  async abandonAll(): Promise<void> {
    await Promise.all([...this.#open.values()].map((save) => this.#abandon(save)));
    this.#open.clear();
  }

  /** Also runs when the job is cancelled. If it fails, the upload's deadline on the server frees the key. */
  async #abandon({ id }: Save): Promise<void> {
    if (id === undefined) return;
    await abandonSave({ ...this.#server, signal: AbortSignal.timeout(ABANDON_TIMEOUT) }, id).catch(() => undefined);
  }

  #find(number: number): Save {
    const save = this.#open.get(number);
    if (!save) throw new NotFound(`this job is saving no cache with the id ${number}`);
    return save;
  }
}
