import { Unavailable } from '../../base/errors.ts';

/** Repeats a read-then-conditional-write, which answers undefined when another writer came between the two. */
export async function retryOnConflict<T>(what: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let tries = 0; tries < 20; tries++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  throw new Unavailable(`${what} is being changed by others; try again`);
}
