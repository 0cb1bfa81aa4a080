/** Converts one Vela step to a workflow step that runs its commands in its image. */
import { InvalidInput } from '../../../base/errors.ts';
import { COMMANDS_VARIABLE } from '../../protocol/constants.ts';
import type { StepDefinition } from '../model.ts';
import { quoteRaw } from '../problems.ts';
import type { VelaStep, VelaVariables } from './pipeline.ts';
import { joinPieces, type Piece, type Substitution } from './substitute.ts';

/**
 * Stock runners split `args` as a shell would, and expand nothing. Passing the script in a variable avoids
 * quoting it.
 */
const SHELL = { entrypoint: '/bin/sh', args: `-e -c 'eval "$${COMMANDS_VARIABLE}"'` };

/** Linux cannot start a process with a longer `NAME=value`. */
const MAX_VARIABLE_BYTES = 128 * 1024 - 1;

/** Built-in variables that only the runner knows. */
const RUN_TIME: VelaVariables = {
  VELA_WORKSPACE: 'github.workspace',
  VELA_BUILD_WORKSPACE: 'github.workspace',
  BUILD_WORKSPACE: 'github.workspace',
};

const PLAIN_WORDS = /^[\w ./:@+=,-]*$/;

export interface BindingScope {
  /** The pipeline's variables and the stage's. */
  inherited: VelaVariables;
  builtIn: VelaVariables;
  substitution: Substitution;
}

export function bindStep(step: VelaStep, { inherited, builtIn, substitution }: BindingScope): StepDefinition {
  const secrets = Object.entries(step.secrets).map(([name, secret]) => [name, `secrets.${secret}`] as const);
  // These variables get their values only on the runner, so they become expressions.
  const late = new Map([...secrets, ...Object.entries(RUN_TIME)]);
  const all = { ...inherited, ...step.environment, ...builtIn };
  substitution.chargeVariables(all);
  const known = new Map(Object.entries(all).filter(([name]) => !late.has(name)));
  const expand = (text: string): Piece[] => substitution.pieces(text, known);

  const env = new Map<string, string>();
  const set = (name: string, pieces: Piece[]): void => {
    if (Buffer.byteLength(`${name}=${joinPieces(pieces)}`) > MAX_VARIABLE_BYTES) {
      const what = name === COMMANDS_VARIABLE ? 'Its script' : `The variable ${quoteRaw(name)}`;
      throw new InvalidInput(`${what} is larger than 128 KiB. Move it to a file.`);
    }
    env.set(name, toTemplate(pieces, late));
  };
  for (const [name, text] of known) set(name, Object.hasOwn(builtIn, name) ? [{ text, sources: [] }] : expand(text));
  for (const [name, expression] of late) env.set(name, `\${{ ${expression} }}`);

  // Built-in variables can hold text from whoever names a branch or writes a commit message. To prevent shell
  // injection, any such value that is not plain words goes into an environment variable, and the script refers to that.
  const script = step.commands
    .flatMap((command) => expand(`${command}\n`))
    .map(({ text, sources }, index) => {
      if (!sources.some((name) => Object.hasOwn(builtIn, name)) || PLAIN_WORDS.test(text)) return text;
      set(`BELFRY_VALUE_${index}`, [{ text, sources }]);
      return `\${BELFRY_VALUE_${index}}`;
    });
  set(COMMANDS_VARIABLE, [{ text: script.join(''), sources: [] }]);

  const image = joinPieces(expand(step.image));
  if (!/^\w[\w./:@-]*$/.test(image)) throw new InvalidInput(`${quoteRaw(image)} is not the name of an image.`);
  return {
    name: literalTemplate(joinPieces(expand(step.name))),
    uses: `docker://${image}`,
    with: { ...SHELL },
    env: Object.fromEntries(env),
    ...(step.ruleset.continue && { 'continue-on-error': true }),
  };
}

/** A template that evaluates to exactly this text. */
export function literalTemplate(text: string): string {
  return text.replaceAll('${{', () => "${{ '${{' }}");
}

/** Joins pieces to a template, in which each reference to a `late` variable becomes its expression. */
function toTemplate(pieces: Piece[], late: ReadonlyMap<string, string>): string {
  let template = '';
  // Escaped together, because two pieces may form an opening `${{` between them.
  let pending = '';
  for (const { text, unknown } of pieces) {
    const expression = unknown && late.get(unknown);
    if (expression) template += `${literalTemplate(pending)}\${{ ${expression} }}`;
    pending = expression ? '' : pending + text;
  }
  return template + literalTemplate(pending);
}
