import { InvalidInput, TooLarge } from '../../../base/errors.ts';
import { withoutAnnotation } from '../../../formats/protocol/annotations.ts';
import type { JobLog } from '../job-log.ts';
import { MAX_COMMAND_LENGTH } from '../output.ts';
import type { Variables } from '../variables.ts';

const ESCAPES: Variables = { '%0D': '\r', '%0A': '\n', '%25': '%', '%3A': ':', '%2C': ',' };

/** The environment that a step passes on to the later steps of its job. */
export interface JobEnvironment {
  /** The `env` of the workflow and the job, and what steps have written to GITHUB_ENV. */
  env: Variables;
  /** The folders that steps have written to GITHUB_PATH, the latest first. */
  path: string[];
}

/** Everything that a step's process can change through workflow commands and command files. */
export interface Effects {
  outputs: Variables;
  /** The state that an action saves for its later scripts. */
  saved: Variables;
  state: JobEnvironment;
  log: JobLog;
}

export interface Switches {
  debug: boolean;
  /** `ACTIONS_ALLOW_UNSECURE_COMMANDS`: any text that a step prints can then change what later steps run. */
  allowUnsecure: boolean;
}

export function exportVariable(name: string, value: string, source: string, { state, log }: Effects): void {
  if (name === 'NODE_OPTIONS') log.write(`::warning::NODE_OPTIONS cannot be set through ${source}, as on GitHub.`);
  else state.env[name] = value;
}

/** Puts folders at the front of the PATH of later steps. The last one given ends up first. */
export function prependToPath(folders: string[], state: JobEnvironment): void {
  state.path = [...new Set([...folders.toReversed(), ...state.path])];
}

/** Acts on the `::command::` lines of one process. Those meant for readers, such as `::group::`, stay in the log. */
export class Commands {
  /** The first invalid command. It fails the step, whatever the exit code. */
  error: Error | undefined;
  readonly #effects: Effects;
  readonly #switches: Switches;
  /** Set by `::stop-commands::`. Commands are ignored until a line names this token. */
  #resumeToken: string | undefined;
  /** After `::echo::on`, commands are shown as well as obeyed. */
  #echo: boolean;

  constructor(effects: Effects, switches: Switches) {
    this.#effects = effects;
    this.#switches = switches;
    this.#echo = switches.debug;
  }

  /** Obeys the line if it is a command. Returns true if the caller must keep the line out of the log. */
  handleLine(line: string): boolean {
    const text = line.trimStart();
    const end = text.indexOf('::', 2);
    if (end < 0) return false;
    const head = text.slice(2, end);
    if (this.#resumeToken !== undefined) {
      if (head === this.#resumeToken) this.#resumeToken = undefined;
      else this.#effects.log.write(withoutAnnotation(line));
      return true;
    }

    const command = head.split(' ', 1).join('').toLowerCase();
    const value = unescape(text.slice(end + 2), /%(0D|0A|25)/g);
    const { outputs, saved, state, log } = this.#effects;
    if ((command === 'set-env' || command === 'add-path') && !this.#switches.allowUnsecure) {
      this.error ??= new InvalidInput(
        `::${command} is turned off, as on GitHub. Write to $GITHUB_ENV or $GITHUB_PATH, or set ACTIONS_ALLOW_UNSECURE_COMMANDS to true.`,
      );
      return true;
    }
    switch (command) {
      case 'set-env':
      case 'set-output':
      case 'save-state': {
        const name = unescape(/[ ,]name=([^,]+)/.exec(head)?.[1]?.trim() ?? '', /%(0D|0A|25|3A|2C)/g);
        if (!name) this.error ??= new InvalidInput(`::${command} needs a name, as in ::${command} name=NAME::VALUE.`);
        else if (line.length >= MAX_COMMAND_LENGTH)
          this.error ??= new TooLarge(`The ::${command} line for ${name} is over 4 MiB.`);
        else if (command === 'set-env') exportVariable(name, value, '::set-env', this.#effects);
        else if (command === 'set-output') outputs[name] = value;
        else saved[name] = value;
        return !this.#echo;
      }
      case 'add-mask':
        log.masker.add(value);
        return true;
      case 'stop-commands':
        if (value.trim()) this.#resumeToken = value.trim();
        else this.error ??= new InvalidInput('::stop-commands:: needs a token with which to resume.');
        return true;
      case 'add-path':
        if (value) prependToPath([value], state);
        else this.error ??= new InvalidInput('::add-path:: needs a folder.');
        return !this.#echo;
      case 'echo':
        if (/^(on|off)$/i.test(value.trim())) this.#echo = value.trim().toLowerCase() === 'on';
        else this.error ??= new InvalidInput('::echo:: takes on or off.');
        return true;
      case 'debug':
        return !this.#switches.debug;
      default:
        return false;
    }
  }
}

function unescape(text: string, escapes: RegExp): string {
  return text.replace(escapes, (escape) => ESCAPES[escape] ?? escape);
}
