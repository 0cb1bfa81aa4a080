/** What a reader of the manual has: a clone, a shell in which `npx belfry` works, and `npm start`. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { WAIT } from '../../support/server.ts';

const BELFRY = resolve('bin/belfry.js');

/** Makes a folder that plays the reader's clone, and an environment in which `npx belfry` runs this checkout's build. */
export function createHome() {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-tutorial-')));
  onTestFinished(() => rmSync(home, { recursive: true }));
  const clone = join(home, 'belfry');
  const bin = join(home, 'bin');
  mkdirSync(clone);
  mkdirSync(bin);
  writeFileSync(join(bin, 'npx'), '#!/bin/sh\nexec "$@"\n', { mode: 0o755 });
  writeFileSync(join(bin, 'belfry'), `#!/bin/sh\nexec "${process.execPath}" "${BELFRY}" "$@"\n`, { mode: 0o755 });
  writeFileSync(join(home, '.gitconfig'), '[user]\nname = test\nemail = test@example.com\n');
  return { home, clone, env: { HOME: home, PATH: `${bin}${delimiter}${process.env.PATH}` } };
}

/** Runs what `npm start` runs, but on a free port and with a clock that the test can set forward. */
export async function startServer(cwd, env) {
  const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
  const args = /bin\/belfry\.js (.+)$/.exec(scripts.start)[1].split(' ');
  const execArgv = ['--import', import.meta.resolve('../../support/shifted-clock.js')];
  const child = fork(BELFRY, [...args, '--port', '0'], { cwd, env, execArgv, silent: true });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  // A jump of the clock would expire the token with which the built-in runner is registering.
  await vi.waitFor(() => expect(output).toContain('runner registered'), WAIT);

  let shift = 0;
  return {
    /** What the server printed, without the lines of its log. */
    greeting: output.replace(/^\d\d:\d\d:\d\dZ .*$/gm, ''),
    exports: Object.fromEntries([...output.matchAll(/export (\w+)=(\S+)/g)].map(([, name, value]) => [name, value])),
    /** Sets the clock forward to the next time that it shows this second of a minute. */
    async skipToSecond(second) {
      shift += (second * SECOND - ((Date.now() + shift) % MINUTE) + MINUTE) % MINUTE;
      await new Promise((sent) => child.send({ shift }, sent));
    },
  };
}
