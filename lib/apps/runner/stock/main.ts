/**
 * The entry of the bundle that runs a built-in action as one step of a stock runner's job. It reads the step from
 * variables, and answers through workflow commands and the `GITHUB_OUTPUT` file.
 */
import './polyfills.ts';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once, setMaxListeners } from 'node:events';
import { appendFile, realpath } from 'node:fs/promises';
import { systemClock } from '../../../base/clock.ts';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { inputVariable, STEP_PREFIX, STEP_VARIABLES, type BuiltinStep } from '../../../formats/protocol/builtins.ts';
import type { BuiltinCall } from '../builtins/call.ts';
import { BUILTINS } from '../builtins/index.ts';
import { ProcessFailed } from '../process.ts';
import type { Variables } from '../variables.ts';

const CREDENTIAL_INPUTS = ['token', 'github-token', 'ssh-key'];

/** `temp` is a folder that the runner removes when the job ends. */
export async function runStep(temp: string): Promise<void> {
  try {
    const step = JSON.parse(variable(STEP_VARIABLES.step)) as BuiltinStep;
    const builtin = BUILTINS.get(step.action);
    if (!builtin) throw new InvalidInput(`${step.action} is not a built-in action.`);
    const call = await createCall(step, temp);
    logInputs(call.inputs);
    await writeOutputs(await builtin(call));
  } catch (error) {
    command('error', errorMessage(error));
    process.exitCode = 1;
  }
}

async function createCall({ inputs, ref, serverUrl, github }: BuiltinStep, temp: string): Promise<BuiltinCall> {
  // The runner stops a step by killing its processes, so this signal is never aborted.
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const inherited = Object.entries(process.env as Variables).filter(
    ([name]) => !name.startsWith(STEP_PREFIX) && !name.startsWith('INPUT_'),
  );
  return {
    inputs: Object.fromEntries(inputs.map((name) => [name, variable(inputVariable(name))])),
    ref,
    workspace: await realpath('.'),
    temp,
    serverUrl,
    jobToken: variable(STEP_VARIABLES.jobToken),
    env: Object.fromEntries(inherited),
    clock: systemClock,
    signal,
    github: (key) => (key === 'token' ? variable(STEP_VARIABLES.githubToken) : (github[key] ?? '')),
    log: (line) => console.log(line),
    mask(secret) {
      for (const line of secret.split(/[\r\n]+/)) if (line.trim()) command('add-mask', line);
    },
    run,
  };
}

const run: BuiltinCall['run'] = async (program, args, { cwd, env }) => {
  const child = spawn(program, args, { cwd, env, stdio: ['ignore', 'inherit', 'inherit'] });
  await once(child, 'exit').catch((cause: unknown) => {
    throw new ProcessFailed(`Could not start ${program}: ${errorMessage(cause)}`, { cause });
  });
  if (child.signalCode) throw new ProcessFailed(`The process was ended by ${child.signalCode}.`);
  if (child.exitCode !== 0) throw new ProcessFailed(`The process ended with exit code ${child.exitCode}.`);
};

/** Every line starts with the input's name, so that no value can pass for a workflow command. */
function logInputs(inputs: Variables): void {
  for (const [name, value] of Object.entries(inputs)) {
    const lines = value && CREDENTIAL_INPUTS.includes(name) ? ['***'] : value.trim().split(/[\r\n]+/);
    for (const line of lines) console.log(`${name}: ${line.replaceAll('##[', '## [')}`);
  }
}

async function writeOutputs(outputs: Variables): Promise<void> {
  const end = randomUUID();
  const blocks = Object.entries(outputs).map(([name, value]) => `${name}<<${end}\n${value}\n${end}\n`);
  await appendFile(variable('GITHUB_OUTPUT'), blocks.join(''));
}

function command(name: string, text: string): void {
  console.log(`::${name}::${text.replace(/[%\r\n]/g, encodeURIComponent)}`);
}

function variable(name: string): string {
  return process.env[name] ?? '';
}
