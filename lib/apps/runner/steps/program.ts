import { delimiter } from 'node:path';
import { runVariables, type Variables } from '../environment.ts';
import { runProcess } from '../process.ts';
import { createCommandFiles, readCommandFiles } from './command-files.ts';
import { Commands } from './commands.ts';
import { isDebugging, isSwitchedOn, type Frame } from './frame.ts';

export interface Program {
  command: string;
  args: string[];
  cwd: string;
  /** On top of the step's. */
  env?: Variables;
  /** Receives the step's outputs. */
  outputs: Variables;
  /** Receives what an action saves for its later scripts. */
  saved?: Variables;
}

/** Runs a step's process, and acts on what it says through its output and through the GITHUB_* files. */
export async function runProgram(
  { command, args, cwd, env, outputs, saved = {} }: Program,
  frame: Frame,
): Promise<void> {
  const { scope, state, files } = frame;
  await createCommandFiles(files);
  const debug = isDebugging(frame);
  const path = searchPath(frame);
  const variables = {
    ...scope.machine.inherited,
    CI: 'true',
    ...state.env,
    ...frame.env,
    ...env,
    ...(path && { PATH: path }),
    ...(debug && { RUNNER_DEBUG: '1' }),
    GITHUB_ACTION: frame.stepName,
    ...Object.fromEntries(Object.entries(frame.action).map(([key, value]) => [`GITHUB_${key.toUpperCase()}`, value])),
    ...runVariables(scope),
    ...files,
  };

  const effects = { outputs, saved, state, log: scope.log };
  const commands = new Commands(effects, {
    debug,
    allowUnsecure: isSwitchedOn('ACTIONS_ALLOW_UNSECURE_COMMANDS', frame),
  });
  const faults: unknown[] = [];
  const note = (error: unknown): void => void faults.push(error);
  scope.output.intercept = (line) => commands.take(line);
  await runProcess(command, args, { ...scope, cwd, env: variables }).catch(note);
  scope.output.intercept = undefined;
  // Also after a failure, since a later step may act on what a failed one found.
  await readCommandFiles(files, effects).catch(note);
  if (commands.fault) note(commands.fault);
  if (faults.length > 0) throw faults[0];
}

export function searchPath({ scope, state, env }: Frame): string {
  const base = env.PATH ?? state.env.PATH ?? scope.machine.inherited.PATH;
  return [...state.path, base].filter(Boolean).join(delimiter);
}
