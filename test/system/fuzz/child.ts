/** Tries the inputs that run.ts asks for, in a process of its own so that a crash or a hang can be reported. */
import { generateInput } from './inputs.ts';
import { tryInput } from './targets.ts';

process.on('message', async ({ target, seed }) => {
  const input = generateInput(target, seed);
  // The main thread's time, which other processes do not inflate as they do the clock's.
  const start = process.threadCpuUsage();
  const outcome = await tryInput(target, input).then(
    (accepted) => ({ accepted }),
    (error) => ({ fault: String(error?.stack ?? error).slice(0, 2000) }),
  );
  const { user, system } = process.threadCpuUsage(start);
  process.send({ ...outcome, cpuMs: (user + system) / 1000 });
});
