import { startEmulators } from '../../lib/local/emulators.ts';
import { startProfile } from './profile.ts';

const { endpoints, env } = await startEmulators();
process.send({ endpoints, env });
process.on('disconnect', () => process.exit());

let stop;
process.on('message', async ({ isStart, file }) => {
  if (isStart) stop = await startProfile(file);
  process.send(isStart || (await stop()));
});
