/** Works out what a job's host token may do, from the `permissions` of its workflow and of those that call it. */
import { isObject } from './json.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';

export type Access = 'read' | 'write';

/** By the names that workflows use. A scope without access is left out. */
export type Permissions = Record<string, Access>;

/** The scopes that a GitHub App can put in a token, each with the most access that a workflow may ask for. */
const SCOPES: Readonly<Permissions> = {
  actions: 'write',
  'artifact-metadata': 'write',
  attestations: 'write',
  checks: 'write',
  'code-quality': 'write',
  contents: 'write',
  deployments: 'write',
  discussions: 'write',
  issues: 'write',
  packages: 'write',
  pages: 'write',
  'pull-requests': 'write',
  'repository-projects': 'write',
  'security-events': 'write',
  statuses: 'write',
  'vulnerability-alerts': 'read',
};

export interface ResolvedPermissions {
  /** What to ask the host for. */
  wanted: Permissions;
  /** What the job's own `permissions` lists by name. `read-all` and `write-all` name nothing. */
  named: Permissions;
  /** The named scopes that no host token can have, such as `id-token`. */
  unsupported: string[];
}

/** Returns the `permissions` that apply to a job: its own, which replace the workflow's, or else those. */
export function declaredPermissions(workflow: Workflow, job: JobDefinition | undefined): Json[] {
  const declared = job?.permissions ?? workflow.permissions;
  return declared === undefined ? [] : [declared];
}

/**
 * `declared` has the `permissions` of each calling job, outermost first, and then the job's own. Each can only lower
 * what is before it. If there are none, the job gets all that `limit` allows.
 */
export function resolvePermissions(declared: Json[], limit: Access): ResolvedPermissions {
  const wanted = declared.map(expand).reduce(intersect, everything(limit));
  const own = declared.at(-1);
  const listed = Object.entries(isObject(own) ? expand(own) : {});
  return {
    wanted,
    named: Object.fromEntries(listed.filter(([scope]) => Object.hasOwn(SCOPES, scope))),
    unsupported: listed.map(([scope]) => scope).filter((scope) => !Object.hasOwn(SCOPES, scope)),
  };
}

/** Returns the access that both allow. */
export function intersect(one: Permissions, other: Permissions): Permissions {
  const shared = Object.entries(one).filter(([scope]) => Object.hasOwn(other, scope));
  return Object.fromEntries(shared.map(([scope, access]) => [scope, other[scope] === 'write' ? access : 'read']));
}

/** Returns the entries of `asked` that `given` does not fully allow. */
export function shortfall(asked: Permissions, given: Permissions): Permissions {
  const allowed = intersect(asked, given);
  return Object.fromEntries(Object.entries(asked).filter(([scope, access]) => allowed[scope] !== access));
}

/** As in `contents: read, issues: write`. */
export function listPermissions(permissions: Permissions): string {
  return Object.entries(permissions)
    .map(([scope, access]) => `${scope}: ${access}`)
    .join(', ');
}

function everything(access: Access): Permissions {
  return Object.fromEntries(Object.entries(SCOPES).map(([scope, most]) => [scope, most === 'write' ? access : most]));
}

function expand(declared: Json): Permissions {
  if (declared === 'read-all') return everything('read');
  if (declared === 'write-all') return everything('write');
  const entries = Object.entries(isObject(declared) ? declared : {});
  return Object.fromEntries(entries.filter((entry): entry is [string, Access] => isAccess(entry[1])));
}

function isAccess(value: Json): value is Access {
  return value === 'read' || value === 'write';
}
