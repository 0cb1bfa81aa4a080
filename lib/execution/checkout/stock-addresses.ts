/**
 * A stock runner sets `GITHUB_SERVER_URL`, `GITHUB_API_URL` and `GITHUB_GRAPHQL_URL` from the address at which it
 * registered, which is Belfry's. A job with a host token needs the host's instead.
 *
 * A step's `env` overrides them for a script. For an action the runner sets them once more afterwards, so there the
 * process that it starts has to put them right itself: Node through `--import`, and bash through `BASH_ENV`.
 */
import { asText } from '../../base/text.ts';
import { inputVariable, STEP_PREFIX } from '../../formats/protocol/builtins.ts';
import type { JsonObject } from '../../formats/workflow/json.ts';
import { inertJson, type Step } from './stock-loader.ts';

export const ADDRESS_FIELDS = ['server_url', 'api_url', 'graphql_url'];

const FOR_NODE = `${STEP_PREFIX}NODE`;
const FOR_BASH = `${STEP_PREFIX}BASH`;
const PRELOAD = `--import=data:text/javascript,eval(process.env.${FOR_NODE})`;
/** Bash expands this to a file's name, and reads that file. It is renamed into place, since shells may start together. */
const BASH_ENV = `$(f="$RUNNER_TEMP/.belfry-env"; echo "$${FOR_BASH}" > "$f$$" && mv "$f$$" "$f"; echo "$f")`;

/** Returns the step with the host's addresses. An `env` that is one expression cannot take more variables. */
export function withHostAddresses(step: Step, github: JsonObject): Step {
  if (typeof step.env === 'string') return step;
  const own = step.env ?? {};
  const addresses = Object.fromEntries(
    ADDRESS_FIELDS.map((field) => [`GITHUB_${field.toUpperCase()}`, asText(github[field] ?? '')]),
  );
  if (step.uses === undefined || step.uses.trim().startsWith('docker://')) {
    return { ...step, env: { ...addresses, ...own } };
  }
  const usersOwn = (name: string): unknown => own[name] ?? `\${{ env.${name} }}`;
  const env = {
    ...addresses,
    ...own,
    NODE_OPTIONS: `${String(usersOwn('NODE_OPTIONS'))} ${PRELOAD}`,
    BASH_ENV,
    [FOR_NODE]: nodeScript(addresses, Object.keys(step.with ?? {})),
    [FOR_BASH]: bashScript(addresses),
    [`${FOR_BASH}_ENV`]: usersOwn('BASH_ENV'),
  };
  return { ...step, env };
}

/**
 * An input whose default is `github.api_url` or `github.server_url` has Belfry's address too, and is corrected unless
 * the step gave it. The option is then taken out, so that the action can start a Node that is too old for it.
 */
function nodeScript(addresses: Record<string, string>, givenInputs: string[]): string {
  return `const { env } = process;
const given = ${inertJson(givenInputs.map(inputVariable))};
const defaults = Object.keys(env).filter((key) => key.startsWith('INPUT_') && !given.includes(key.replace(/\\W/g, '_')));
for (const [name, address] of Object.entries(${inertJson(addresses)})) {
  for (const key of defaults) if (env[name] && env[key] === env[name]) env[key] = address;
  env[name] = address;
}
env.NODE_OPTIONS = env.NODE_OPTIONS.replace(${inertJson(PRELOAD)}, '').trim();`;
}

function bashScript(addresses: Record<string, string>): string {
  const exports = Object.entries(addresses).map(([name, url]) => `${name}='${url.replaceAll("'", '%27')}'`);
  return `export ${exports.join(' ')} NODE_OPTIONS="\${NODE_OPTIONS%' ${PRELOAD}'}" BASH_ENV="$${FOR_BASH}_ENV"
if [ -f "$BASH_ENV" ]; then . "$BASH_ENV"; fi`;
}
