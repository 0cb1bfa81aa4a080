import type { Json } from '../model.ts';
import type { RuleKind, VelaVariables } from './pipeline.ts';

/** What each kind of rule is compared with. An empty list matches no pattern at all. */
export type Facts = Record<Exclude<RuleKind, 'status'>, string[]>;

/** A run in Vela's terms. */
export interface Build {
  facts: Facts;
  variables: VelaVariables;
  /** Names the event in a message. */
  description: string;
}

const EVENTS = ['schedule', 'push', 'pull_request'];

/** Translates a run's `github` context to the facts that rulesets test and to Vela's built-in variables. */
export function describeBuild(github: Record<string, Json>): Build {
  const get = (path: string): string => textAt(github, path);
  const name = get('event_name');
  const ref = get('ref');
  const event = name === 'push' && (get('ref_type') === 'tag' || ref.startsWith('refs/tags/')) ? 'tag' : name;
  const pull = event === 'pull_request';
  const action = pull ? get('event.action') : '';
  const schedule = event === 'schedule' ? get('event.schedule_name') : '';
  const tag = ref.replace(/^refs\/tags\//, '');
  // A pull request's branch is the one that it targets, and a tag's is the one that it was cut from.
  let base = '';
  if (pull) base = get('base_ref') || get('event.pull_request.base.ref');
  else if (event === 'tag') base = get('event.base_ref');
  const branch = (base || ref).replace(/^refs\/heads\//, '');
  const repo = get('repository');
  const labels = pull ? valueAt(github, 'event.pull_request.labels') : [];

  // Vela sets each of these both with and without the prefix VELA_.
  const buildVariables = {
    BUILD_EVENT: event,
    BUILD_BRANCH: branch,
    BUILD_REF: ref,
    BUILD_COMMIT: get('sha'),
    BUILD_NUMBER: get('run_number'),
    BUILD_AUTHOR: get('actor'),
    BUILD_SENDER: get('actor'),
    BUILD_MESSAGE:
      event === 'schedule'
        ? `triggered for ${schedule} schedule with ${get('event.schedule')} entry`
        : get(pull ? 'event.pull_request.title' : 'event.head_commit.message'),
    ...(event === 'tag' && { BUILD_TAG: tag }),
  };
  const repository = {
    ORG: repo.slice(0, Math.max(repo.lastIndexOf('/'), 0)),
    NAME: repo.slice(repo.lastIndexOf('/') + 1),
    FULL_NAME: repo,
    BRANCH: get('event.repository.default_branch'),
  };
  const number = get('event.pull_request.number') || get('event.number');
  return {
    description: schedule ? `the schedule "${schedule}" on ${branch}` : `the event "${event}" on ${branch}`,
    facts: {
      event: EVENTS.includes(name) ? [action ? `${event}:${action}` : event] : [],
      target: [schedule],
      branch: [branch],
      tag: [tag],
      repo: [repo],
      sender: [get('actor')],
      label: Array.isArray(labels) ? labels.map((label) => textAt(label, 'name')) : [],
      comment: [''],
      instance: [''],
    },
    variables: {
      CI: 'true',
      VELA: 'true',
      VELA_BUILD_EVENT_ACTION: action,
      ...buildVariables,
      ...prefixed('VELA_', buildVariables),
      ...prefixed('VELA_REPO_', repository),
      ...prefixed('REPOSITORY_', repository),
      ...(pull && {
        VELA_BUILD_PULL_REQUEST: number,
        VELA_PULL_REQUEST: number,
        VELA_PULL_REQUEST_SOURCE: get('head_ref') || get('event.pull_request.head.ref'),
        VELA_PULL_REQUEST_TARGET: branch,
      }),
    },
  };
}

function prefixed(prefix: string, variables: VelaVariables): VelaVariables {
  return Object.fromEntries(Object.entries(variables).map(([name, value]) => [prefix + name, value]));
}

function valueAt(root: Json, path: string): Json | undefined {
  let value: Json | undefined = root;
  for (const key of path.split('.')) {
    value = value && typeof value === 'object' && !Array.isArray(value) ? value[key] : undefined;
  }
  return value;
}

function textAt(root: Json, path: string): string {
  const value = valueAt(root, path);
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}
