import { delimiter } from 'node:path';
import { runVariables } from '../environment.ts';
import { runProcess } from '../process.ts';
import type { Variables } from '../variables.ts';
import { createCommandFiles, readCommandFiles } from './command-files.ts';
import { Commands } from './commands.ts';
import { isDebugging, isSwitchedOn, type Frame } from './frame.ts';

export interface Program {
  command: string;
  args: string[];
  cwd: string;
  /** Variables to set on top of the step's own. */
  env?: Variables;
  /** Receives the step's outputs. */
  outputs: Variables;
  /** Receives what an action saves for its later scripts. */
  saved?: Variables;
}

/** Runs a step's process, and obeys the workflow commands in its output and what it writes to the GITHUB_* files. */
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
  const errors: unknown[] = [];
  const collectError = (error: unknown): void => void errors.push(error);
  scope.output.intercept = (line) => commands.handleLine(line);
  await runProcess(command, args, { ...scope, cwd, env: variables }).catch(collectError);
  scope.output.intercept = undefined;
  // The files are read after a failure too, since a later step may use the outputs of a failed one.
  await readCommandFiles(files, effects).catch(collectError);
  await scope.summaries.collect(files.GITHUB_STEP_SUMMARY);
  if (commands.error) collectError(commands.error);
  if (errors.length > 0) throw errors[0];
}

/** Returns the step's PATH. */
export function searchPath({ scope, state, env }: Frame): string {
  const base = env.PATH ?? state.env.PATH ?? scope.machine.inherited.PATH;
  return [...state.path, base].filter(Boolean).join(delimiter);
}
