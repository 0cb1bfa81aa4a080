import { systemClock } from '../../base/clock.ts';
import { runCli } from './program.ts';

/** What a shell reports for a program that SIGPIPE has ended. */
const BROKEN_PIPE = 141;

let readerLeft = false;
process.stderr.on('error', () => {});
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') {
    readerLeft = true;
  } else {
    process.stderr.write(`error: Cannot write the output: ${error.message}\n`);
    process.exitCode = 1;
  }
});

const code = await runCli(process.argv.slice(2), {
  env: process.env,
  // After a broken pipe, exit at the next write rather than at once. That ends `logs --follow | head`, but does not by
  // itself stop a server whose log reader has died.
  stdout: { write: (text) => (readerLeft ? process.exit(BROKEN_PIPE) : process.stdout.write(text)) },
  stderr: process.stderr,
  get stdin() {
    return process.stdin;
  },
  fetch,
  clock: systemClock,
  cwd: process.cwd(),
});
if (code !== 0) process.exitCode = code;
