/** Turns a step that uses a built-in action into one that a stock runner can run. */
import { unicodeEscape } from '../../base/text.ts';
import { BUILTINS_PATH, inputVariable, STEP_VARIABLES, type BuiltinStep } from '../../formats/protocol/builtins.ts';
import { JOB_TOKEN_SECRET } from '../../formats/protocol/task-tokens.ts';

export interface Step {
  uses?: string;
  with?: Record<string, unknown>;
  env?: Record<string, unknown> | string;
  [key: string]: unknown;
}

/** With growing pauses, these tries outlast a restart of the server of about five minutes. */
const FETCH_TRIES = 70;

/**
 * Inputs are passed as variables, so that the value of an expression can never become code. The runner logs a step's
 * script, so the script is only the action's name, and the shell ignores it.
 */
export function builtinStep(
  step: Step,
  inputs: Record<string, unknown>,
  target: Omit<BuiltinStep, 'inputs'>,
  sha256: string,
): Step {
  const description: BuiltinStep = { ...target, inputs: Object.keys(inputs) };
  return nodeStep(step, loader(target.serverUrl, sha256), {
    ...Object.fromEntries(Object.entries(inputs).map(([name, value]) => [inputVariable(name), value ?? ''])),
    [STEP_VARIABLES.step]: inertJson(description),
    [STEP_VARIABLES.jobToken]: `\${{ secrets.${JOB_TOKEN_SECRET} }}`,
    [STEP_VARIABLES.githubToken]: '${{ github.token }}',
  });
}

export function failingStep(step: Step, reason: string): Step {
  return nodeStep(step, `console.log(${inertJson(`::error::${reason}`)}); process.exitCode = 1;`, {});
}

/** JSON in which the runner finds no expression to evaluate, whatever a branch or a workflow is called. */
export function inertJson(value: unknown): string {
  return JSON.stringify(value).replace(/\$/g, unicodeEscape);
}

function nodeStep(step: Step, script: string, variables: Record<string, unknown>): Step {
  return {
    name: step.uses,
    ...step,
    uses: undefined,
    with: undefined,
    run: step.uses,
    shell: `node -e eval(process.env.${STEP_VARIABLES.loader}) {0}`,
    'working-directory': '.',
    env: { ...(typeof step.env === 'object' && step.env), ...variables, [STEP_VARIABLES.loader]: script },
  };
}

/**
 * The job's first such step fetches the bundle, and keeps it in a folder that the runner removes with the job. The
 * folder is hidden, so that an artifact of `runner.temp` leaves out the credentials that a checkout keeps there.
 */
function loader(serverUrl: string, sha256: string): string {
  return `(async () => {
  if (typeof fetch !== 'function') throw new Error('This step needs Node 18 or later.');
  const [fs, path, crypto] = ['fs', 'path', 'crypto'].map((name) => require(name));
  const temp = path.join(process.env.RUNNER_TEMP, '.belfry');
  const file = path.join(temp, 'builtins.cjs');
  const isIntact = () =>
    fs.existsSync(file) && crypto.createHash('sha256').update(fs.readFileSync(file)).digest('hex') === '${sha256}';
  const download = async (tries) => {
    const headers = { authorization: 'Bearer ' + process.env.${STEP_VARIABLES.jobToken} };
    const url = ${inertJson(`${serverUrl}${BUILTINS_PATH}?sha256=${sha256}`)};
    let status = 500;
    const reply = await fetch(url, { headers, signal: AbortSignal.timeout(60000) })
      .then((response) => ((status = response.status), response.json()))
      .catch((error) => ({ error: (error.cause || error).message }));
    if (reply.source) return reply.source;
    const reason = 'Could not fetch the built-in actions from ' + new URL(url).origin + ': ' + (reply.error || status);
    if (tries === ${FETCH_TRIES} || (status >= 400 && status < 500 && status !== 429)) throw new Error(reason);
    if (tries === 1) console.log(reason + '. Trying again.');
    await new Promise((resume) => setTimeout(resume, Math.min(tries * 200, 5000)));
    return download(tries + 1);
  };
  if (!isIntact()) {
    fs.mkdirSync(temp, { recursive: true, mode: 0o700 });
    fs.writeFileSync(file, await download(1));
    if (!isIntact()) throw new Error('The built-in actions that Belfry sent do not match their checksum.');
  }
  await require(file).runStep(temp);
})().catch((error) => {
  console.log('::error::' + error.message);
  process.exitCode = 1;
});`;
}
