/** Walks through a workflow and those that it calls, and lists what its jobs and steps ask of Belfry. */
import { Budget, isOverBudget } from '../budget.ts';
import { findOwnClones } from '../checks/own-clones.ts';
import type { JsonObject } from '../json.ts';
import { MAX_CALL_DEPTH, MAX_FOLLOWED_FILES } from '../limits.ts';
import type { ReadFile } from '../matrix-config.ts';
import { quoteRaw, Report, START } from '../problems.ts';
import { child, entriesOf, entryOf, itemsOf, oneOrMany, textOf, type Node } from '../tree.ts';
import { TRIGGERS } from '../triggers.ts';
import { isVelaPath } from '../vela/read.ts';
import { readYamlFile } from '../yaml-file.ts';
import { credentialIn, grantsIdToken, JOB_TOKEN_HOLDERS, withHolders, writeGrant } from './credentials.ts';
import { FollowedFiles, isLocal } from './files.ts';
import { chargeFor, inputTemplates, Sightings, type Frame, type Walk } from './frame.ts';
import { OIDC } from './known-actions.ts';
import { observeMachine } from './machines.ts';
import type { Observation, Survey } from './model.ts';
import { scenarioOf, whereMayRun, withInputs, withMatrix } from './scenarios.ts';
import { handedToken, inputsOf } from './steps.ts';
import { observeUnread, walkSteps, type JobState } from './walk-steps.ts';

export interface SurveyOptions extends Pick<Walk, 'builtinInputs' | 'repository'> {
  /** Reads a file by its path from the repo's root. */
  read: ReadFile;
  /** By default, those under `on` that Belfry raises. */
  events?: string[];
  /** The full ref that is built, if it is known. */
  ref?: string;
  maxFiles?: number;
  budget?: Budget;
}

const RUNS_AFTER_SKIP = /\b(?:always|cancelled|failure|success)\s*\(/i;

/** The file must be valid. Throws only what `read` throws. */
export async function surveyWorkflow(path: string, bytes: Uint8Array, options: SurveyOptions): Promise<Survey> {
  const { read, repository, builtinInputs, budget = new Budget(), maxFiles = MAX_FOLLOWED_FILES } = options;
  const root = isVelaPath(path) ? undefined : readYamlFile(bytes, new Report());
  const on = child(root, 'on');
  const events = options.events ?? servedEvents(on);
  const sightings = new Sightings();
  const scenarios = events.map((event) => scenarioOf(event, on, knownOfRun(options)));
  const frame: Frame = { job: '', scenarios, holders: JOB_TOKEN_HOLDERS, permissions: undefined, chain: [] };
  const giveUp = (cause: string): void => sightings.add(frame, [{ at: START, need: 'unchecked', cause }]);
  const walk = { budget, files: new FollowedFiles(read, budget, maxFiles), sightings, repository, builtinInputs };
  try {
    if (root) await walkWorkflow(walk, root, frame);
    else giveUp('The steps of a Vela pipeline are not looked into.');
  } catch (error) {
    if (!isOverBudget(error)) throw error;
    giveUp('Looking into all the jobs and steps takes too much work, so some were left out.');
  }
  return { events, sightings: sightings.list() };
}

/** A workflow that lists none of them can still be given a schedule. */
function servedEvents(on: Node | undefined): string[] {
  const listed = on?.kind === 'mapping' ? on.entries.map(({ key }) => key.value) : oneOrMany(on).map(textOf);
  const served = listed.filter((name) => TRIGGERS.includes(name));
  return served.length > 0 ? [...new Set(served)] : ['schedule'];
}

function knownOfRun({ repository, ref }: SurveyOptions): JsonObject {
  return {
    ...(repository && { repository, repository_owner: repository.slice(0, repository.lastIndexOf('/')) }),
    ...(ref && {
      ref,
      ref_name: ref.split('/').slice(2).join('/'),
      ref_type: ref.startsWith('refs/tags/') ? 'tag' : 'branch',
    }),
  };
}

async function walkWorkflow(walk: Walk, root: Node, outer: Frame): Promise<void> {
  const jobs = new Map(entriesOf(child(root, 'jobs')).map((entry) => [entry.key.value.toLowerCase(), entry]));
  const reached = new Map<Node, Frame['scenarios']>();
  /** A job is skipped wherever one that it needs is, unless its condition asks how those ended. */
  const reach = (job: Node): Frame['scenarios'] => {
    const known = reached.get(job);
    if (known) return known;
    // A called file has not been validated, so its `needs` may form a cycle.
    reached.set(job, outer.scenarios);
    const needs = RUNS_AFTER_SKIP.test(textOf(child(job, 'if'))) ? [] : oneOrMany(child(job, 'needs'));
    walk.budget.spend((needs.length + 1) * outer.scenarios.length * 10);
    const parents = needs
      .flatMap((id) => jobs.get(textOf(id).toLowerCase()) ?? [])
      .map((it) => new Set(reach(it.value)));
    const open = outer.scenarios.filter((scenario) => parents.every((parent) => parent.has(scenario)));
    const scenarios = whereMayRun(job, open, walk.budget);
    reached.set(job, scenarios);
    return scenarios;
  };

  const holders = withHolders(outer.holders, 'env', entriesOf(child(root, 'env')));
  for (const { key, value: job } of jobs.values()) {
    for (const part of [job, child(root, 'env')]) chargeFor(part, walk.budget);
    const permissions = child(job, 'permissions') ?? child(root, 'permissions');
    const frame: Frame = {
      ...outer,
      ...(permissions && { permissions, permissionsPath: outer.path }),
      job: outer.job ? `${outer.job}/${key.value}` : key.value,
      scenarios: withMatrix(job, reach(job), walk.budget),
      holders: withHolders(holders, 'env', entriesOf(child(job, 'env'))),
    };
    if (frame.scenarios.length > 0) await walkJob(walk, root, job, frame);
  }
}

async function walkJob(walk: Walk, root: Node, job: Node, frame: Frame): Promise<void> {
  const state: JobState = {};
  const uses = child(job, 'uses');
  const steps = itemsOf(child(job, 'steps'));
  if (uses) await walkCall(walk, job, uses, frame, state);
  else await walkSteps(walk, steps, frame, state);

  for (const scenario of frame.scenarios) {
    walk.sightings.add({ ...frame, scenarios: [scenario] }, observeMachine(job, scenario, walk.budget));
  }
  const clones = findOwnClones(root, job);
  for (const step of steps.filter((it) => clones.some((script) => script === child(it, 'run')))) {
    const cause =
      "The script clones into the workspace, which Belfry's own runner has filled, as the job has no checkout step.";
    const scenarios = whereMayRun(step, frame.scenarios, walk.budget);
    walk.sightings.add({ ...frame, scenarios }, [{ at: child(step, 'run') ?? step, need: 'stock-runner', cause }]);
  }
  if (!uses && !state.usesToken) {
    const variable = [job, root]
      .flatMap((owner) => entriesOf(child(owner, 'env')))
      .find(
        ({ key, value }) =>
          frame.holders.get(`env.${key.value.toLowerCase()}`) === 'job' && credentialIn(textOf(value), frame.holders),
      );
    if (variable) {
      state.usesToken = true;
      const subject = `${quoteRaw(variable.key.value)} gives every step`;
      walk.sightings.add(frame, [handedToken(variable.key, subject, frame.permissions)]);
    }
  }
  walk.sightings.add({ ...frame, path: frame.permissionsPath }, observeSpareGrants(frame.permissions, state));
}

/** Permissions that no known step accounts for were most likely asked for on behalf of the code that was not read. */
function observeSpareGrants(
  permissions: Node | undefined,
  { unread, usesToken, usesIdToken }: JobState,
): Observation[] {
  if (!unread) return [];
  const found: Observation[] = [];
  const idToken = entryOf(permissions, 'id-token');
  if (idToken && grantsIdToken(permissions) && !usesIdToken) {
    found.push({
      at: idToken.key,
      need: 'forward',
      cause: `The job asks for ${OIDC}, probably for ${quoteRaw(unread)}.`,
    });
  }
  const grant = writeGrant(permissions);
  if (grant && !usesToken) {
    const cause = `The job asks for "${grant.text}", probably for ${quoteRaw(unread)}.`;
    found.push({ at: grant.at, need: 'host-token-write', cause });
  }
  return found;
}

async function walkCall(walk: Walk, job: Node, node: Node, frame: Frame, state: JobState): Promise<void> {
  const uses = textOf(node).trim();
  const name = `The workflow ${quoteRaw(uses.split('@')[0] ?? '')}`;
  const unread = (reason: string): void => {
    const found = observeUnread(job, node, `${name} ${reason}.`, frame, state);
    state.usesToken = found.length > 1;
    walk.sightings.add(frame, found);
  };
  if (!isLocal(uses)) {
    const org = walk.repository?.split('/')[0]?.toLowerCase();
    if (!org || uses.toLowerCase().startsWith(`${org}/`)) {
      return unread('is in another repo, which must be one of the same org that Belfry has');
    }
    const cause = `${name} is in another org, and Belfry calls workflows only within one.`;
    return walk.sightings.add(frame, [{ at: node, need: 'forward', cause }]);
  }
  const file = await walk.files.follow(uses);
  if (!file.root) return unread(file.reason);
  if (frame.chain.includes(file.path) || frame.chain.length >= MAX_CALL_DEPTH) return unread('nests too deeply');

  const declared = child(child(child(file.root, 'on'), 'workflow_call'), 'inputs');
  chargeFor(declared, walk.budget);
  const passed = child(job, 'secrets');
  const inherited = [...frame.holders].filter(([path]) => textOf(passed) === 'inherit' && path.startsWith('secrets.'));
  const secrets = withHolders(
    new Map([...JOB_TOKEN_HOLDERS, ...inherited]),
    'secrets',
    entriesOf(passed),
    frame.holders,
  );
  await walkWorkflow(walk, file.root, {
    ...frame,
    path: file.path,
    chain: [...frame.chain, file.path],
    holders: withHolders(secrets, 'inputs', inputsOf(job), frame.holders),
    scenarios: withInputs(inputTemplates(job, declared), frame.scenarios, walk.budget),
  });
}
