import { parse } from 'yaml';
import { decodeText } from '../../../lib/base/text.ts';
import { adopt } from '../../../lib/formats/adopt/adopt.ts';
import { evaluate } from '../../../lib/formats/workflow/expressions.ts';

export const WORKFLOW = '.github/workflows/nightly.yml';
export const SCHEDULES = '.belfry/schedules.yml';
export const ON = "on:\n  schedule:\n    - cron: '0 2 * * *'\n";
export const JOBS = 'jobs:\n  build:\n    runs-on: linux\n    steps:\n      - run: make\n';

export function repoOf(files) {
  const named = typeof files === 'string' || files instanceof Uint8Array ? { [WORKFLOW]: files } : files;
  return new Map(Object.entries(named).map(([path, content]) => [path, Buffer.from(content)]));
}

export function applied(files, { changes }) {
  const result = new Map(files);
  for (const { path, after } of changes) {
    if (after) result.set(path, Buffer.from(after));
    else result.delete(path);
  }
  return result;
}

/** Adopts a repo, given as one workflow or as files by path. */
export function adoptRepo(files, options?) {
  const before = repoOf(files);
  const adoption = adopt(before, options);
  const after = applied(before, adoption);
  return { ...adoption, before, after, text: (path = WORKFLOW) => after.get(path)?.toString() };
}

export const readYaml = (bytes) => parse(decodeText(bytes), { merge: true });

/** The contexts of a dispatch, with the defaults and types that GitHub applies. It refuses what GitHub would. */
function dispatched(workflow, given) {
  const declared = workflow.on.workflow_dispatch?.inputs ?? {};
  const unknown = Object.keys(given).find((name) => !(name in declared));
  if (!('workflow_dispatch' in workflow.on) || unknown) throw new Error(`The dispatch is refused: ${unknown}`);
  const [typed, texts] = [{}, {}];
  for (const [name, { type, required, default: fallback, options }] of Object.entries<Record<string, unknown>>(
    declared,
  )) {
    const value = given[name] ?? fallback;
    if (required && value === undefined) throw new Error(`The dispatch lacks ${name}.`);
    texts[name] = String(value ?? (type === 'boolean' ? false : (options?.[0] ?? '')));
    typed[name] = type === 'boolean' || type === 'number' ? JSON.parse(texts[name] || '0') : texts[name];
  }
  return {
    name: 'workflow_dispatch',
    event: { inputs: texts, ref: 'refs/heads/main', sender: { id: 1 } },
    inputs: typed,
  };
}

/** Everything outside `on`, with each expression replaced by its value. */
function evaluated(workflow, { name, event, inputs = {} }, repository) {
  const github = { event_name: name, event, repository, ref: 'refs/heads/main' };
  const others = Object.fromEntries(
    ['env', 'vars', 'secrets', 'needs', 'steps', 'matrix', 'runner', 'job', 'strategy'].map((it) => [it, {}]),
  );
  const scope = { contexts: { ...others, github, gitea: github, inputs }, functions: { hashFiles: () => 'hash' } };
  const visit = (node, key?) => {
    if (Array.isArray(node)) return node.map((item) => visit(item));
    if (node && typeof node === 'object') return Object.entries(node).map(([it, value]) => [it, visit(value, it)]);
    if (typeof node !== 'string') return node;
    return evaluate(key === 'if' && !node.includes('${{') ? `\${{ ${node} }}` : node, scope);
  };
  return visit({ ...workflow, on: null });
}

/** Evaluates a workflow before and after its adoption: for each entry, for manual runs, and for other events. */
export function behaviours({ before, after }, path = WORKFLOW, repository = 'acme/app') {
  const [old, rewritten] = [readYaml(before.get(path)), readYaml(after.get(path))];
  const schedules = Object.values<Record<string, unknown>>(readYaml(after.get(SCHEDULES)).schedules).filter(
    (it) => it.workflow === path,
  );
  const events = old.on.schedule.map(({ cron }) => [
    { name: 'schedule', event: { schedule: cron } },
    dispatched(rewritten, schedules.find(({ entry }) => entry === cron).inputs ?? {}),
  ]);
  for (const name of ['push', 'pull_request'])
    events.push([0, 1].map(() => ({ name, event: { ref: 'refs/heads/a' } })));
  if ('workflow_dispatch' in old.on) {
    for (const [boolean, number, string] of [
      [false, 0, ''],
      [true, 7, 'it\'s "x"'],
    ]) {
      const given = Object.fromEntries(
        Object.entries<Record<string, unknown>>(old.on.workflow_dispatch?.inputs ?? {}).map(
          ([name, { type, options }]) => [name, options?.at(-1) ?? { boolean, number }[type] ?? string],
        ),
      );
      events.push([dispatched(old, given), dispatched(rewritten, given)]);
    }
  }
  return {
    before: events.map(([event]) => evaluated(old, event, repository)),
    after: events.map(([, event]) => evaluated(rewritten, event, repository)),
  };
}
