import { Unavailable } from '../../base/errors.ts';

/**
 * Repeats a read followed by a conditional write until the write succeeds. `attempt` returns undefined when another
 * writer came between the two. `what` names the item in the error that is thrown after 20 conflicts.
 */
export async function retryOnConflict<T>(what: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let tries = 0; tries < 20; tries++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  throw new Unavailable(`${what} is being changed by others; try again`);
}
