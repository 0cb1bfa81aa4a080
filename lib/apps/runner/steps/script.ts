import { randomUUID } from 'node:crypto';
import { access, constants, stat, writeFile } from 'node:fs/promises';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import type { Step } from '../payload.ts';
import type { Variables } from '../variables.ts';
import { evaluateText, logStepHeading, type Frame } from './frame.ts';
import { runProgram, searchPath } from './program.ts';

const SHELLS = new Map([
  ['bash', 'bash --noprofile --norc -eo pipefail {0}'],
  ['sh', 'sh -e {0}'],
  ['python', 'python {0}'],
  ['pwsh', `pwsh -command ". '{0}'"`],
]);
/** The program to try on a machine that lacks the named one. */
const FALLBACK_PROGRAMS = new Map([['python', 'python3']]);
const EXTENSIONS = new Map([
  ['bash', '.sh'],
  ['sh', '.sh'],
  ['python', '.py'],
  ['pwsh', '.ps1'],
]);

/** Runs a `run` step. */
export async function runScript(step: Step, frame: Frame, outputs: Variables): Promise<void> {
  const script = evaluateText(step.run, frame);
  logStepHeading(step, frame, script.trim().split('\n', 1).join(''), [script.trimEnd()]);
  const shell = evaluateText(step.shell ?? frame.defaults.shell, frame).trim();
  const folder = evaluateText(step['working-directory'] ?? frame.defaults['working-directory'], frame);
  await runInShell({ script, shell, folder }, frame, outputs);
}

export async function runInShell(
  { script, shell, folder }: { script: string; shell: string; folder: string },
  frame: Frame,
  outputs: Variables,
): Promise<void> {
  const { folders } = frame.scope;
  const cwd = resolve(folders.workspace, folder);
  if (!(await stat(cwd).catch(() => undefined))?.isDirectory()) {
    throw new InvalidInput(`The working directory ${folder || cwd} does not exist.`);
  }

  const [name = '', ...args] = splitWords(await resolveShellCommand(shell, frame));
  const command = (await findProgram(name, frame)) ?? (await findProgram(FALLBACK_PROGRAMS.get(name) ?? name, frame));
  if (!command) throw new InvalidInput(`The shell ${name} is not installed on this runner, or not on its PATH.`);

  const file = join(folders.root, randomUUID() + (EXTENSIONS.get(name) ?? ''));
  await writeFile(file, name === 'pwsh' ? strictPowerShell(script) : script, { mode: 0o600 });
  await runProgram({ command, args: args.map((arg) => arg.split('{0}').join(file)), cwd, outputs }, frame);
}

async function resolveShellCommand(shell: string, frame: Frame): Promise<string> {
  if (!shell) return (await findProgram('bash', frame)) ? 'bash -e {0}' : '/bin/sh -e {0}';
  const line = SHELLS.get(shell.toLowerCase()) ?? shell;
  if (line.includes('{0}')) return line;
  const known = [...SHELLS.keys()].join(', ');
  throw new InvalidInput(
    `The shell "${shell}" is not known. Use ${known}, or a command with {0} for the script's file.`,
  );
}

/** Splits at spaces outside quotes. No shell reads the line, so nothing in it is expanded. */
function splitWords(line: string): string[] {
  const found = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return found.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

/** By default, PowerShell continues after an error and drops the exit code of the last program. */
function strictPowerShell(script: string): string {
  return `$ErrorActionPreference = 'Stop'\n${script}\nif (Test-Path variable:LASTEXITCODE) { exit $LASTEXITCODE }\n`;
}

/** Searches the step's PATH and then the runner's, so that a step which sets a narrow PATH still finds its shell. */
async function findProgram(name: string, frame: Frame): Promise<string | undefined> {
  if (name.includes('/')) return name;
  const folders = [searchPath(frame), frame.scope.machine.inherited.PATH].join(delimiter).split(delimiter);
  for (const folder of folders.filter((entry) => isAbsolute(entry))) {
    const program = join(folder, name);
    try {
      await access(program, constants.X_OK);
      if ((await stat(program)).isFile()) return program;
    } catch {
      continue;
    }
  }
  return undefined;
}
