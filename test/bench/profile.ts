import { writeFile } from 'node:fs/promises';
import { Session } from 'node:inspector/promises';

/** Returns a function that stops profiling and writes the file. */
export async function startProfile(file) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.start');
  return async () => writeFile(file, JSON.stringify((await session.post('Profiler.stop')).profile));
}
