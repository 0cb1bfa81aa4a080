import { resolve } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { isWithin } from '../folders.ts';
import { isCommitId, isRefName } from '../git.ts';
import type { BuiltinCall } from './call.ts';
import { hasHostToken, hostAddress } from './checkout-host.ts';
import { isHttpUrl, normalizeServer } from './checkout-urls.ts';

export const KNOWN_INPUTS = new Set([
  'repository',
  'ref',
  'path',
  'clean',
  'fetch-depth',
  'fetch-tags',
  'persist-credentials',
  'token',
  'sparse-checkout',
  'sparse-checkout-cone-mode',
  'submodules',
  'lfs',
  'filter',
  'github-server-url',
  'ssh-key',
  'ssh-known-hosts',
  'ssh-strict',
  'ssh-user',
  'allow-unsafe-pr-checkout',
  // These cannot change what is checked out.
  'show-progress',
  'set-safe-directory',
]);

export interface SshIdentity {
  key: string;
  knownHosts: string;
  strict: boolean;
  user: string | undefined;
}

export interface CheckoutPlan {
  /** Undefined for the job's own repo. */
  repository: string | undefined;
  /** Undefined for the host of the job's repo. */
  server: string | undefined;
  /** The step's own token. Undefined if it gives none, or `github.token`. */
  token: string | undefined;
  ssh: SshIdentity | undefined;
  folder: string;
  /** Empty if only a commit was named. With `sha` empty too, the default branch is wanted. */
  ref: string;
  /** Empty if the head of `ref` is wanted. */
  sha: string;
  /** 0 for the whole history of every branch and tag. */
  depth: number;
  tags: boolean;
  filter: string;
  clean: boolean;
  persist: boolean;
  sparse: string[];
  cone: boolean;
  submodules: 'false' | 'true' | 'recursive';
  lfs: boolean;
}

/** Reads the inputs of `actions/checkout`. An unknown input gives a warning. */
export function planCheckout(call: BuiltinCall): CheckoutPlan {
  const { inputs, github, workspace, log } = call;
  const text = (name: string): string => inputs[name]?.trim() ?? '';
  const flag = (name: string, fallback: boolean): boolean => {
    const value = text(name).toLowerCase() || String(fallback);
    if (value !== 'true' && value !== 'false') throw new InvalidInput(`${name} must be true or false, not "${value}".`);
    return value === 'true';
  };
  const matching = (name: string, pattern: RegExp, expected: string): string => {
    if (!text(name) || pattern.test(text(name))) return text(name);
    throw new InvalidInput(`${name} must be ${expected}, not "${text(name)}".`);
  };

  const unused = Object.keys(inputs).filter((name) => !KNOWN_INPUTS.has(name) && text(name));
  for (const name of unused) log(`::warning::The built-in checkout does not use the input "${name}".`);

  const folder = resolve(workspace, text('path'));
  if (!isWithin(workspace, folder)) throw new InvalidInput(`The path ${text('path')} is outside the workspace.`);
  const server = chooseServer(text('github-server-url'), call);
  const repository = chooseRepository(text('repository'), server, call);
  const target = chooseTarget(text('ref'), repository, call);
  if (!flag('allow-unsafe-pr-checkout', false) && text('ref')) guardAgainstFork(target, call);
  const submodules = matching('submodules', /^(true|false|recursive)$/i, 'true, false or recursive').toLowerCase();

  return {
    repository,
    server,
    token: ['', github('token'), call.jobToken].includes(text('token')) ? undefined : text('token'),
    ssh: text('ssh-key')
      ? {
          // ssh refuses a key that was saved with Windows line endings.
          key: text('ssh-key').replaceAll('\r', ''),
          knownHosts: text('ssh-known-hosts').replaceAll('\r', ''),
          strict: flag('ssh-strict', true),
          user: matching('ssh-user', /^\w[\w.-]*$/, 'the name of an account') || undefined,
        }
      : undefined,
    ...target,
    folder,
    depth: Number(matching('fetch-depth', /^\d{1,9}$/, 'a whole number') || 1),
    tags: flag('fetch-tags', false),
    filter: matching('filter', /^(blob|tree|object|sparse|combine):\S+$/, "one of git's filters, such as blob:none"),
    clean: flag('clean', true),
    persist: flag('persist-credentials', true),
    sparse: text('sparse-checkout')
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean),
    cone: flag('sparse-checkout-cone-mode', true),
    submodules: (submodules || 'false') as CheckoutPlan['submodules'],
    lfs: flag('lfs', false),
  };
}

/** Without a host token, `github.server_url` names Belfry, but a workflow that passes it on means the repo's host. */
function chooseServer(wanted: string, call: BuiltinCall): string | undefined {
  if (!wanted) return undefined;
  if (!isHttpUrl(wanted) || /[@?#*]/.test(wanted)) {
    throw new InvalidInput(
      'github-server-url must be an address such as https://github.com, without a login or a query.',
    );
  }
  const server = normalizeServer(wanted);
  const ownAddresses = [hostAddress(call), call.github('server_url'), call.serverUrl];
  return ownAddresses.some((own) => own && normalizeServer(own) === server) ? undefined : server;
}

function chooseRepository(wanted: string, server: string | undefined, { github }: BuiltinCall): string | undefined {
  const name = wanted.replace(/\.git$/, '') || github('repository');
  if (!server && name.toLowerCase() === github('repository').toLowerCase()) return undefined;
  // GitLab's subgroups give a name more than two parts.
  const parts = name.split('/');
  if (parts.length < 2 || parts.some((part) => !/^(?!\.\.?$)[\w.-]+$/.test(part))) {
    throw new InvalidInput(`repository must be written as OWNER/NAME, not "${name}".`);
  }
  return name;
}

function chooseTarget(
  wanted: string,
  repository: string | undefined,
  { github }: BuiltinCall,
): { ref: string; sha: string } {
  if (isCommitId(wanted)) return { ref: '', sha: wanted };
  if (wanted && !isRefName(wanted)) throw new InvalidInput(`"${wanted}" is not a branch, a tag or a full commit id.`);
  if (wanted || repository) return { ref: wanted, sha: '' };
  if (!isCommitId(github('sha'))) throw new InvalidInput('The task names no commit to check out.');
  return { ref: github('ref'), sha: github('sha') };
}

/** A run that follows a fork's run is trusted, so the fork's code would run with the repo's secrets and host token. */
function guardAgainstFork({ ref, sha }: { ref: string; sha: string }, call: BuiltinCall): void {
  const forkSha = call.github('fork_sha');
  // The run's own commit is the repo's code, even if the fork's run was for it too.
  if (!forkSha || sha.toLowerCase() === call.github('sha')) return;
  if (sha.toLowerCase() !== forkSha && !/^(refs\/)?(pull|merge-requests)\//.test(ref)) return;
  const problem =
    "This checks out a fork's code in a run that has the repo's secrets. " +
    'If no step runs that code, set "allow-unsafe-pr-checkout: true".';
  if (hasHostToken(call)) throw new InvalidInput(problem);
  call.log(`::warning::${problem}`);
}
