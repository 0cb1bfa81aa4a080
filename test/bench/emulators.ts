import { startEmulators } from '../../lib/apps/local/emulators.ts';
import { startProfile } from './profile.ts';

const { endpoints, env } = await startEmulators();
process.send({ endpoints, env });
process.on('disconnect', () => process.exit());

let stop;
process.on('message', async ({ file }) => {
  if (file) stop = await startProfile(file);
  else await stop();
  process.send('done');
});
