import { resolve } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { isWithin } from '../folders.ts';
import { isCommitId, isRefName } from '../git.ts';
import type { BuiltinCall } from './call.ts';

const KNOWN_INPUTS = new Set([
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
  // These cannot change what is checked out.
  'show-progress',
  'set-safe-directory',
]);

export interface CheckoutPlan {
  folder: string;
  /** Empty if only a commit was named. */
  ref: string;
  /** Empty if the head of `ref` is wanted. */
  sha: string;
  /** 0 for the whole history of every branch and tag. */
  depth: number;
  tags: boolean;
  clean: boolean;
  persist: boolean;
  sparse: string[];
  cone: boolean;
}

/**
 * Reads the inputs of `actions/checkout`. An unsupported input fails the step if it would change which files are
 * checked out, and otherwise gives a warning.
 */
export function planCheckout({ inputs, github, workspace, log }: BuiltinCall): CheckoutPlan {
  const text = (name: string): string => inputs[name]?.trim() ?? '';
  const flag = (name: string, fallback: boolean): boolean => {
    const value = text(name).toLowerCase() || String(fallback);
    if (value !== 'true' && value !== 'false') throw new InvalidInput(`${name} must be true or false, not "${value}".`);
    return value === 'true';
  };

  const jobRepository = github('repository');
  if (text('repository') && text('repository').toLowerCase() !== jobRepository.toLowerCase()) {
    throw new InvalidInput(
      `The job's token reads only ${jobRepository}. Clone ${text('repository')} with git in a run step.`,
    );
  }
  const unsupported = ['submodules', 'lfs'].find((name) => !/^(false)?$/i.test(text(name)));
  if (unsupported) {
    throw new InvalidInput(`The built-in checkout does not support ${unsupported}. Fetch them with git in a run step.`);
  }
  const unused = Object.keys(inputs).filter((name) => !KNOWN_INPUTS.has(name) && text(name));
  if (text('token') && text('token') !== github('token')) unused.push('token');
  for (const name of unused) log(`::warning::The built-in checkout does not use the input "${name}".`);

  const folder = resolve(workspace, text('path'));
  if (!isWithin(workspace, folder)) throw new InvalidInput(`The path ${text('path')} is outside the workspace.`);
  const depth = text('fetch-depth') || '1';
  if (!/^\d{1,9}$/.test(depth)) throw new InvalidInput(`fetch-depth must be a whole number, not "${depth}".`);

  return {
    ...chooseTarget(text('ref'), github('ref'), github('sha')),
    folder,
    depth: Number(depth),
    tags: flag('fetch-tags', false),
    clean: flag('clean', true),
    persist: flag('persist-credentials', true),
    sparse: text('sparse-checkout')
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean),
    cone: flag('sparse-checkout-cone-mode', true),
  };
}

function chooseTarget(wanted: string, ref: string, sha: string): { ref: string; sha: string } {
  if (isCommitId(wanted)) return { ref: '', sha: wanted };
  if (wanted && !isRefName(wanted)) throw new InvalidInput(`"${wanted}" is not a branch, a tag or a full commit id.`);
  if (wanted) return { ref: wanted, sha: '' };
  if (!isCommitId(sha)) throw new InvalidInput('The task names no commit to check out.');
  return { ref, sha };
}
