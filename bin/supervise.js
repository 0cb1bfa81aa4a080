import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { setInterval } from 'node:timers';

const SUPERVISED_VARIABLE = 'BELFRY_SUPERVISED';
const POSIX = process.platform !== 'win32';
/** A signal that repeats within this time is one key press, delivered by both the terminal and npm. */
const DUPLICATE_SIGNAL_MS = 250;

/** Runs a Node program as if it were this process: the same streams, signals and exit status. */
export function supervise(node, args, { stopWithParent = false } = {}) {
  const child = spawn(node, args, {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, [SUPERVISED_VARIABLE]: '1' },
    // In a process group of its own, the child gets Ctrl-C only from this process, and so only once.
    detached: POSIX,
  });
  child.on('error', (error) => {
    console.error(`Belfry could not start ${node}: ${error.message}`);
    process.exit(1);
  });
  child.on('exit', (code, signal) => {
    if (signal === null) process.exit(code);
    process.removeAllListeners(signal).kill(process.pid, signal);
    process.exit(128 + constants.signals[signal]);
  });
  // A Windows console sends Ctrl-C to every process itself, and kill() there would allow no clean-up.
  if (POSIX) forwardSignals(child);
  else process.on('SIGINT', () => {});
  if (stopWithParent) whenOrphaned(() => child.kill('SIGTERM'));
}

/** Returns whether this process is supervised. If so, makes it die when its supervisor is killed. */
export function followSupervisor() {
  if (!process.env[SUPERVISED_VARIABLE]) return false;
  delete process.env[SUPERVISED_VARIABLE];
  const die = () => process.kill(POSIX ? -process.pid : process.pid, 'SIGKILL');
  if (process.connected === false) die();
  process.on('disconnect', die);
  process.channel?.unref();
  return true;
}

function forwardSignals(child) {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2']) {
    let last = -Infinity;
    process.on(signal, () => {
      if (process.uptime() * 1000 - last < DUPLICATE_SIGNAL_MS) return;
      last = process.uptime() * 1000;
      child.kill(signal);
    });
  }
  for (const signal of ['SIGCONT', 'SIGWINCH']) process.on(signal, () => child.kill(signal));
  process.on('SIGTSTP', () => {
    child.kill('SIGSTOP');
    process.kill(process.pid, 'SIGSTOP');
  });
}

/**
 * Calls `act` when the parent process has gone. npm starts a command through a shell, and some shells die of a signal
 * without forwarding it.
 */
function whenOrphaned(act) {
  const parent = process.ppid;
  const timer = setInterval(() => {
    if (process.ppid === parent) return;
    timer.close();
    act();
  }, 200);
}
