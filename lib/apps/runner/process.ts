import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { errorMessage, UserError } from '../../base/errors.ts';
import type { Variables } from './environment.ts';
import type { OutputPipe } from './output.ts';
import { COMMAND_VARIABLE, ProcessTree, TRACKING_VARIABLE } from './process-tree.ts';

export class ProcessFailed extends UserError {}

/** Linux starts no program that is given a longer `NAME=value`. */
const MAX_VARIABLE_BYTES = 128 * 1024 - 1;

export interface ProcessOptions {
  cwd: string;
  env: Variables;
  output: OutputPipe;
  tree: ProcessTree;
  signal: AbortSignal;
}

/**
 * Runs a program until it exits and its output is in the log. What it left in the background goes on until the job
 * ends. On `signal`, all that the program started is killed and the signal's reason is thrown.
 */
export async function runProcess(command: string, args: string[], options: ProcessOptions): Promise<void> {
  const { cwd, output, tree, signal } = options;
  signal.throwIfAborted();
  const own = new ProcessTree(randomUUID(), COMMAND_VARIABLE);
  const env = { ...options.env, [TRACKING_VARIABLE]: tree.id, [COMMAND_VARIABLE]: own.id };
  checkVariables(env);
  const child = output.attach((pipe) =>
    spawn(command, args, { cwd, env, detached: true, stdio: ['ignore', pipe, pipe] }),
  );
  tree.add(child);
  own.add(child);

  try {
    await once(child, 'exit', { signal });
    tree.release(child);
  } catch (error) {
    if (!signal.aborted)
      throw new ProcessFailed(`Could not start ${command}: ${errorMessage(error)}`, { cause: error });
    await own.kill();
    signal.throwIfAborted();
  } finally {
    await output.flush();
  }

  if (child.signalCode) throw new ProcessFailed(`The process was ended by ${child.signalCode}.`);
  if (child.exitCode !== 0) throw new ProcessFailed(`The process ended with exit code ${child.exitCode}.`);
}

/** The system's own refusals name no variable, and Node's quote the value, which may be a secret. */
function checkVariables(env: Variables): void {
  for (const [name, value] of Object.entries(env)) {
    const refusal = (fault: string): Error => new ProcessFailed(`The variable ${JSON.stringify(name)} ${fault}.`);
    if (!/^[^=\0]+$/.test(name)) throw refusal('has a name that no variable can have');
    if (value.includes('\0')) throw refusal('holds a NUL character');
    if (Buffer.byteLength(`${name}=${value}`) > MAX_VARIABLE_BYTES) throw refusal('is over 128 KiB. Use a file');
  }
}
