/** Says what one step needs, from its script or its action and from the credentials that reach it. */
import type { Access } from '../permissions.ts';
import { quoteRaw } from '../problems.ts';
import { child, entriesOf, entryOf, textOf, type Entry, type Node } from '../tree.ts';
import { credentialIn, grantedAccess, writeGrant, type Credential, type Holders } from './credentials.ts';
import { RUN_ARTIFACTS, type KnownAction } from './known-actions.ts';
import { tokenNeed, type Observation } from './model.ts';
import { callsInGithubScript, callsInShell, type Call } from './scripts.ts';

export interface StepContext {
  /** With the step's own `env`. */
  holders: Holders;
  /** Those of the job, or else of its workflow or its caller. */
  permissions: Node | undefined;
  /** The credential that the job's checkouts have left for git. Undefined if there has been none that leaves one. */
  persisted: Credential | undefined;
}

const TOKEN_INPUT = /^(?:(?:github|repo|gh|personal)[-_])?token$/i;
/** A remote's address with a login in it, which git then uses instead of the checkout's. */
const REMOTE_WITH_LOGIN = /https:\/\/[^/\n]{1,200}@|\bgit@/;
const LINK_TO_RUN =
  /(?:github\.server_url|GITHUB_SERVER_URL|context\.serverUrl|github\.com)[^\n]{0,100}?\/actions\/runs\/[${ ]*(?:github\.run_id|GITHUB_RUN_ID|context\.runId)/i;

/** The inputs of a step, or of a job that calls a workflow. */
export function inputsOf(step: Node): Entry[] {
  return entriesOf(child(step, 'with'));
}

/** An input that is empty or `false` counts as missing. */
export function givenInput(step: Node, name: string): Entry | undefined {
  return inputsOf(step).find(
    ({ key, value }) => key.value.toLowerCase() === name && !/^(?:false)?$/i.test(textOf(value).trim()),
  );
}

export function observeScript(step: Node, script: Entry, context: StepContext): Observation[] {
  const text = textOf(script.value);
  const inScript = credentialIn(text, context.holders);
  const inEnv = envCredential(context.holders);
  const inOwnEnv = entriesOf(child(step, 'env'))
    .map(({ value }) => credentialIn(textOf(value), context.holders))
    .find(Boolean);
  const isHanded = inScript === 'job' || findHandedToken(step, context.holders) !== undefined;
  const credentialOf = (call: Call): Credential | undefined => {
    if (call.kind === 'gh') return inEnv ?? inScript ?? 'job';
    if (call.kind === 'push') {
      const brought = isHanded ? 'job' : (inScript ?? inEnv ?? inOwnEnv);
      return (REMOTE_WITH_LOGIN.test(text) ? brought : undefined) ?? context.persisted ?? brought ?? 'job';
    }
    return isHanded ? 'job' : (inScript ?? inEnv);
  };
  const found = observeCalls(script.key, callsInShell(text), credentialOf);
  if (found.some(isForToken)) return found;
  if (inScript === 'job') return [...found, handedToken(script.key, 'The script reads', context.permissions)];
  return [...found, ...observeHandedToken(step, context)];
}

export function observeGithubScript(step: Node, uses: Node, context: StepContext): Observation[] {
  const script = textOf(givenInput(step, 'script')?.value);
  const credential = actionCredential(step, context.holders);
  const found = observeCalls(uses, callsInGithubScript(script), () => credential);
  // A script that hands its client to a module makes calls that cannot be seen here.
  if (found.some(isForToken) || !/[({,]\s*github\s*[,)}]/.test(script)) return found;
  const what = 'The script passes on a client with';
  return [
    ...found,
    credential === 'job' ? handedToken(uses, what, context.permissions) : needsAddress(uses, 'The script'),
  ];
}

/** Reports each need once for a script, with the first call that has it. */
function observeCalls(at: Node, calls: Call[], credentialOf: (call: Call) => Credential | undefined): Observation[] {
  const found = calls.flatMap((call): Observation | [] => {
    const what = quoteRaw(call.what);
    if (call.kind === 'service') return usesService(at, what, call.service);
    if (credentialOf(call) !== 'job') return call.kind === 'api' ? needsAddress(at, what) : [];
    if (call.kind === 'push') return { at, need: 'host-token-write', cause: `${what} pushes with github.token.` };
    return callsApi(at, what, call.access);
  });
  const writes = found.some(({ need }) => need === 'host-token-write');
  const firsts = [...Map.groupBy(found, ({ need }) => need).values()].flatMap((all) => all.slice(0, 1));
  return firsts.filter(({ need }) => !writes || need !== 'host-token-read');
}

export function observeKnownAction(
  step: Node,
  uses: Node,
  name: string,
  action: KnownAction,
  context: StepContext,
): Observation[] {
  const { api, pushes, docker, service, onlyWith, unlessWith = [] } = action;
  const what = quoteRaw(name);
  const found = docker ? [isDockerAction(uses, name)] : [];
  const script = action.script && givenInput(step, action.script);
  if (script) return observeScript(step, script, context);
  if (pushes && context.persisted !== 'own') {
    found.push({ at: uses, need: 'host-token-write', cause: `${what} pushes with github.token.` });
  }
  const applies = (!onlyWith || givenInput(step, onlyWith)) && !unlessWith.some((input) => givenInput(step, input));
  if (service && applies) found.push(usesService(uses, what, service));
  if (api && applies) {
    if (docker) found.push(dockerCallsHost(uses, name));
    const isOwn = actionCredential(step, context.holders) === 'own';
    found.push(isOwn ? needsAddress(uses, what) : callsApi(uses, what, api));
  }
  // Such an action takes the token to look up versions, or to log in to the host's registry.
  const handed = !api && !pushes && findHandedToken(step, context.holders);
  if (handed) {
    const publishes = textOf(child(context.permissions, 'packages')) === 'write' && name.startsWith('docker/');
    found.push(callsApi(handed.key, what, publishes ? 'write' : 'read'));
  }
  const cache = givenInput(step, 'cache-to');
  if (cache && /\btype=gha\b/.test(textOf(cache.value))) {
    found.push({
      at: cache.key,
      need: 'warning',
      cause: "Docker's cache of the type gha gets no address from Belfry.",
    });
  }
  return found;
}

/** These inputs need git, and a job that has no credential for git gets an archive of the commit instead. */
export function observeCheckout(step: Node): Observation[] {
  if (
    ['token', 'ssh-key', 'repository'].some((name) =>
      /secrets\.(?!github_token)|^[\w.-]+\//i.test(textOf(givenInput(step, name)?.value)),
    )
  )
    return [];
  const input = ['submodules', 'lfs', 'sparse-checkout', 'ref']
    .flatMap((name) => givenInput(step, name) ?? [])
    .find(({ value }) => !/^\$\{\{\s*github\.(?:sha|ref|ref_name)\s*\}\}$/.test(textOf(value)));
  if (!input) return [];
  const cause = `${quoteRaw(input.key.value)} fails in a repo whose jobs get an archive instead of a clone.`;
  return [{ at: input.key, need: 'host-token-read', cause, isForClone: true }];
}

/** Belfry serves the artifacts of the repo's own runs, by the ids that it has given them. */
export function observeDownload(step: Node): Observation[] {
  const repository = givenInput(step, 'repository');
  if (repository && !/github\.repository\b|\.repository\.full_name/.test(textOf(repository.value))) {
    return [{ at: repository.key, need: 'unchecked', cause: "This works only if it names the workflow's own repo." }];
  }
  const run = givenInput(step, 'run-id');
  if (!run || /github\.run_id|workflow_run\.id|inputs\.|client_payload\./.test(textOf(run.value))) return [];
  const cause = `"run-id" must be the id of a run on Belfry. With an id from the host's API, the step asks for ${RUN_ARTIFACTS}.`;
  return [{ at: run.key, need: 'unchecked', cause }];
}

/** With a host token, the server's address is the host's, which has no page for a run of Belfry's. */
export function observeLinks(step: Node): Observation[] {
  const entries = [entryOf(step, 'run') ?? [], inputsOf(step), entriesOf(child(step, 'env'))].flat();
  const link = entries.find(({ value }) => LINK_TO_RUN.test(textOf(value)));
  const cause = 'This builds a link to the run, which leads nowhere once it names the host. Use $BELFRY_RUN_URL.';
  return link ? [{ at: link.key, need: 'warning', cause }] : [];
}

/** For a step or a call that gives the job's token to something that cannot be read. */
export function observeHandedToken(step: Node, { holders, permissions }: StepContext): Observation[] {
  const entry = findHandedToken(step, holders);
  return entry ? [handedToken(entry.key, `${quoteRaw(entry.key.value)} passes on`, permissions)] : [];
}

function findHandedToken(step: Node, holders: Holders): Entry | undefined {
  const entries = [...inputsOf(step), ...entriesOf(child(step, 'env')), ...entriesOf(child(step, 'secrets'))];
  return entries.find(({ value }) => credentialIn(textOf(value), holders) === 'job');
}

export function handedToken(at: Node, subject: string, permissions: Node | undefined): Observation {
  const access = grantedAccess(permissions);
  const grant = writeGrant(permissions);
  const cause = `${subject} github.token${grant ? `, and the job asks for "${grant.text}"` : ''}.`;
  return { at, need: tokenNeed(access ?? 'read'), cause, mayWrite: !access };
}

export function isDockerAction(at: Node, name: string): Observation {
  return { at, need: 'stock-runner', cause: `${quoteRaw(name)} is a Docker action.` };
}

/** A stock runner gives such an action Belfry's address, which does no harm if the action has the host's built in. */
export function dockerCallsHost(at: Node, name: string): Observation {
  const cause = `${quoteRaw(name)} reaches the host only if it ignores GITHUB_API_URL, which names Belfry in a Docker action.`;
  return { at, need: 'unchecked', cause };
}

export function isForToken({ need, isForClone }: Observation): boolean {
  return need.startsWith('host-token') && !isForClone;
}

function actionCredential(step: Node, holders: Holders): Credential {
  const input = inputsOf(step).find(({ key }) => TOKEN_INPUT.test(key.value));
  return (input ? credentialIn(textOf(input.value), holders) : envCredential(holders)) ?? 'job';
}

/** In the order in which `gh` looks. */
function envCredential(holders: Holders): Credential | undefined {
  return holders.get('env.gh_token') ?? holders.get('env.github_token');
}

function callsApi(at: Node, what: string, access: Access): Observation {
  const verb = access === 'write' ? 'writes to' : 'reads from';
  return { at, need: tokenNeed(access), cause: `${what} ${verb} the host with github.token.` };
}

function needsAddress(at: Node, what: string): Observation {
  const cause = `${what} calls the API at GITHUB_API_URL, which names the host only in a job with a host token.`;
  return { at, need: 'host-token-read', cause };
}

function usesService(at: Node, what: string, service: string): Observation {
  return { at, need: 'forward', cause: `${what} needs ${service}.` };
}
