import type { Step } from '../payload.ts';

/** What `github.action` says in each step: its id, or else a name such as `__run`, `__run_2` or `__acme_setup`. */
export function nameSteps(steps: Step[]): Map<Step, string> {
  const taken = new Set(steps.map(({ id }) => id));
  const names = new Map<Step, string>();
  for (const step of steps) {
    const base = `__${baseName(step).replace(/[^\w-]/g, '_')}`;
    let name = base;
    for (let count = 2; taken.has(name); count++) name = `${base}_${count}`;
    if (!step.id) taken.add(name);
    names.set(step, step.id || name);
  }
  return names;
}

function baseName({ uses }: Step): string {
  if (uses === undefined) return 'run';
  if (/^[.$](\/|$)/.test(uses)) return 'self';
  if (uses.startsWith('docker://')) return uses.slice('docker://'.length);
  const location = uses.replace(/^\w+:\/\/[^/]*\/|@.*$/g, '');
  return location.split('/').slice(0, 2).join('/');
}
