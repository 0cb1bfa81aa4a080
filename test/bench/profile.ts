import { writeFile } from 'node:fs/promises';
import { Session } from 'node:inspector/promises';

/** Answers with its stop, which answers with the processor time used meanwhile, in milliseconds. */
export async function startProfile(file) {
  const session = file && new Session();
  session?.connect();
  await session?.post('Profiler.enable');
  await session?.post('Profiler.start');
  const before = process.cpuUsage();
  return async () => {
    const { user, system } = process.cpuUsage(before);
    if (session) await writeFile(file, JSON.stringify((await session.post('Profiler.stop')).profile));
    return (user + system) / 1000;
  };
}
