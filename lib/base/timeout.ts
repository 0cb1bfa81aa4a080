import { Unavailable } from './errors.ts';

/** Throws `Unavailable` with `message` if `work` takes longer than `duration`. The work itself is not cancelled. */
export async function withTimeout<T>(work: Promise<T>, duration: number, message: string): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Unavailable(message)), duration);
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    clearTimeout(timer);
  }
}
