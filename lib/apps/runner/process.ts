import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { errorMessage, UserError } from '../../base/errors.ts';
import type { OutputPipe } from './output.ts';
import { COMMAND_VARIABLE, ProcessTree, TRACKING_VARIABLE } from './process-tree.ts';
import type { Variables } from './variables.ts';

export class ProcessFailed extends UserError {}

/** Linux refuses to start a program that is given a longer `NAME=value`. */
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
  const commandTree = new ProcessTree(randomUUID(), COMMAND_VARIABLE);
  const env = { ...options.env, [TRACKING_VARIABLE]: tree.id, [COMMAND_VARIABLE]: commandTree.id };
  checkVariables(env);
  const child = output.attach((pipe) =>
    spawn(command, args, { cwd, env, detached: true, stdio: ['ignore', pipe, pipe] }),
  );
  tree.add(child);
  commandTree.add(child);

  try {
    await once(child, 'exit', { signal });
    tree.release(child);
  } catch (error) {
    if (!signal.aborted)
      throw new ProcessFailed(`Could not start ${command}: ${errorMessage(error)}`, { cause: error });
    await commandTree.kill();
    signal.throwIfAborted();
  } finally {
    await output.flush();
  }

  if (child.signalCode) throw new ProcessFailed(`The process was ended by ${child.signalCode}.`);
  if (child.exitCode !== 0) throw new ProcessFailed(`The process ended with exit code ${child.exitCode}.`);
}

/**
 * Rejects variables that `spawn` would fail on. The system's error would not name the variable, and Node's would quote
 * its value, which may be a secret.
 */
function checkVariables(env: Variables): void {
  for (const [name, value] of Object.entries(env)) {
    const invalid = (problem: string): Error => new ProcessFailed(`The variable ${JSON.stringify(name)} ${problem}.`);
    if (!/^[^=\0]+$/.test(name)) throw invalid('has a name that no variable can have');
    if (value.includes('\0')) throw invalid('holds a NUL character');
    if (Buffer.byteLength(`${name}=${value}`) > MAX_VARIABLE_BYTES) throw invalid('is over 128 KiB. Use a file');
  }
}
