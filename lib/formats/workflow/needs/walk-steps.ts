/** Walks through a job's steps, and into the local actions that they use. */
import { toText } from '../expressions.ts';
import { MAX_CALL_DEPTH } from '../limits.ts';
import { quoteRaw } from '../problems.ts';
import { child, entriesOf, entryOf, itemsOf, textOf, type Node } from '../tree.ts';
import { credentialIn, withHolders, type Credential } from './credentials.ts';
import { isLocal } from './files.ts';
import { chargeFor, inputTemplates, type Frame, type Walk } from './frame.ts';
import { actionName, findKnownAction, OIDC } from './known-actions.ts';
import type { Observation } from './model.ts';
import { whereMayRun, withInputs } from './scenarios.ts';
import {
  dockerCallsHost,
  givenInput,
  inputsOf,
  isDockerAction,
  isForToken,
  observeCheckout,
  observeDownload,
  observeGithubScript,
  observeHandedToken,
  observeKnownAction,
  observeLinks,
  observeScript,
  handedToken,
  type StepContext,
} from './steps.ts';

/** What the steps of one job have shown so far. */
export interface JobState {
  hasCheckout?: boolean;
  persisted?: Credential;
  /** Whether a step, even one that never runs, accounts for the job's asking for these. */
  usesToken?: boolean;
  usesIdToken?: boolean;
  /** The last action or called workflow that may run, and whose code was not read. */
  unread?: string;
}

const BUILTINS = [
  'actions/checkout',
  'actions/upload-artifact',
  'actions/upload-artifact/merge',
  'actions/download-artifact',
];

export async function walkSteps(walk: Walk, steps: Node[], outer: Frame, state: JobState): Promise<void> {
  for (const [index, step] of steps.entries()) {
    chargeFor(step, walk.budget);
    walk.budget.spend((outer.scenarios.length + outer.holders.size) * 10);
    const frame: Frame = {
      ...outer,
      step: textOf(child(step, 'name')).trim() || String(index + 1),
      scenarios: whereMayRun(step, outer.scenarios, walk.budget),
      holders: withHolders(outer.holders, 'env', entriesOf(child(step, 'env'))),
    };
    const found = await observeStep(walk, step, frame, state);
    state.usesToken ||= found.some(isForToken);
    state.usesIdToken ||= found.some(({ cause }) => cause.includes(OIDC));
    const onlyOn = findKnownAction(actionName(textOf(child(step, 'uses'))))?.onlyOn;
    const scenarios = frame.scenarios.filter(({ event }) => !onlyOn || event === onlyOn || event === 'workflow_call');
    walk.sightings.add({ ...frame, scenarios }, [...found, ...observeLinks(step)]);
  }
}

async function observeStep(walk: Walk, step: Node, frame: Frame, state: JobState): Promise<Observation[]> {
  const context: StepContext = { ...frame, persisted: state.persisted };
  const script = entryOf(step, 'run');
  if (script) return observeScript(step, script, context);
  const node = child(step, 'uses');
  const uses = textOf(node).trim();
  if (!node) return [];
  if (uses.startsWith('docker://')) return [isDockerAction(node, uses), ...observeHandedToken(step, context)];
  if (uses.startsWith('$/') && (frame.isInAction || !state.hasCheckout)) {
    const cause = 'Except in a plain git repo, a stock runner finds "$/" only in a step of the job, after a checkout.';
    walk.sightings.add(frame, [{ at: node, need: 'own-runner', cause }]);
  }
  if (isLocal(uses)) return observeLocalAction(walk, step, node, frame, state);

  const name = actionName(uses);
  if (name === 'actions/github-script') return observeGithubScript(step, node, context);
  if (BUILTINS.includes(name)) return observeBuiltin(walk, step, name, frame, state);
  const known = findKnownAction(name);
  if (known) return observeKnownAction(step, node, name, known, context);
  return observeUnread(step, node, `${quoteRaw(name)} is not an action that Belfry knows.`, frame, state);
}

export function observeUnread(step: Node, uses: Node, cause: string, frame: Frame, state: JobState): Observation[] {
  if (frame.scenarios.length > 0) state.unread = textOf(uses).trim().split('@')[0];
  return [{ at: uses, need: 'unchecked', cause }, ...observeHandedToken(step, { ...frame, persisted: undefined })];
}

function observeBuiltin(walk: Walk, step: Node, name: string, frame: Frame, state: JobState): Observation[] {
  const supported = walk.builtinInputs?.[name];
  const found = inputsOf(step)
    .filter(({ key, value }) => supported?.includes(key.value.toLowerCase()) === false && textOf(value))
    .map(({ key }): Observation => ({
      at: key,
      need: 'warning',
      cause: `Belfry's ${name} does not use the input ${quoteRaw(key.value)}.`,
    }));
  if (frame.isInAction) {
    const cause = `A stock runner does not get Belfry's ${name} inside a composite action.`;
    found.push({ at: step, need: 'own-runner', cause });
  }
  if (name === 'actions/download-artifact') return [...found, ...observeDownload(step)];
  if (name !== 'actions/checkout') return found;

  state.hasCheckout = true;
  const keeps = inputsOf(step).every(
    ({ key, value }) => key.value !== 'persist-credentials' || !/^false$/i.test(textOf(value)),
  );
  const token = givenInput(step, 'token') ?? givenInput(step, 'ssh-key');
  const credential = (token && credentialIn(textOf(token.value), frame.holders)) ?? 'job';
  // Which checkout a push belongs to is not known. One with a token of its own was most likely given it for that.
  if (keeps && frame.scenarios.length > 0 && state.persisted !== 'own') state.persisted = credential;
  return [...found, ...observeCheckout(step)];
}

async function observeLocalAction(
  walk: Walk,
  step: Node,
  node: Node,
  frame: Frame,
  state: JobState,
): Promise<Observation[]> {
  if (frame.scenarios.length === 0) return [];
  const uses = textOf(node).trim();
  const file = await walk.files.follow(uses, ['action.yml', 'action.yaml']);
  const unread = (reason: string): Observation[] =>
    observeUnread(step, node, `The action ${quoteRaw(uses)} ${reason}.`, frame, state);
  if (!file.root) return unread(file.reason);
  if (frame.chain.includes(file.path) || frame.chain.length >= 2 * MAX_CALL_DEPTH) return unread('nests too deeply');

  const declared = child(file.root, 'inputs');
  chargeFor(declared, walk.budget);
  const defaults = entriesOf(declared).flatMap(({ key, value }) => {
    const fallback = child(value, 'default');
    return fallback ? [{ key, value: fallback }] : [];
  });
  const outer = new Map([...frame.holders].filter(([path]) => !path.startsWith('inputs.')));
  const holders = withHolders(outer, 'inputs', [...defaults, ...inputsOf(step)], frame.holders);
  const runs = child(file.root, 'runs');
  const using = textOf(child(runs, 'using')).trim().toLowerCase();
  if (using === 'composite') {
    // An action's inputs are always text, so `false` is true in a condition.
    const scenarios = withInputs(inputTemplates(step, declared), frame.scenarios, walk.budget, toText);
    const inner = {
      ...frame,
      path: file.path,
      chain: [...frame.chain, file.path],
      holders,
      scenarios,
      isInAction: true,
    };
    await walkSteps(walk, itemsOf(child(runs, 'steps')), inner, state);
    return [];
  }
  const takesToken = [...holders].some(([path, credential]) => path.startsWith('inputs.') && credential === 'job');
  const token = takesToken
    ? [handedToken(node, `${quoteRaw(uses)} takes`, frame.permissions)]
    : observeHandedToken(step, { ...frame, persisted: undefined });
  if (using !== 'docker') return token;
  return [isDockerAction(node, uses), ...token, ...(token.length > 0 ? [dockerCallsHost(node, uses)] : [])];
}
