import { MAX_JOB_ID_LENGTH, MAX_JOBS } from '../limits.ts';
import { quoteRaw } from '../problems.ts';
import { oneOrMany, type Entry } from '../tree.ts';
import { ancestry } from './ancestry.ts';
import type { VelaStage } from './pipeline.ts';
import type { DeclaredSecrets } from './read-secrets.ts';
import { readSteps } from './read-steps.ts';
import type { Reader } from './reader.ts';

const BUILT_IN = ['init', 'clone'];

export function readStages({ key, value }: Entry, secrets: DeclaredSecrets, reader: Reader): VelaStage[] {
  const entries = [...reader.fields(value, '"stages"').values()];
  if (entries.length === 0 || entries.length > MAX_JOBS) {
    reader.error(key, `There must be between 1 and ${MAX_JOBS} stages under "stages".`);
    return [];
  }
  if (entries.length > 1) {
    reader.warn(key, 'Stages run as separate jobs and do not share a workspace. Keep steps that share files together.');
  }

  const taken = new Set<string>();
  const drafts = entries.map((entry) => {
    const fields = reader.fields(entry.value, 'A stage');
    reader.checkKeys(fields, { read: ['name', 'needs', 'independent', 'environment', 'steps'] });
    const name = reader.text(fields.get('name')?.value, '"name"').trim() || entry.key.value;
    return { at: entry.key, fields, name, id: assignId(entry.key.value, taken) };
  });
  const ids = new Map([
    ...drafts.map(({ name, id }) => [name, id] as const),
    ...drafts.map(({ at, id }) => [at.value, id] as const),
  ]);

  const stages = drafts.map(({ at, fields, name, id }): VelaStage => {
    const needs = oneOrMany(fields.get('needs')?.value).flatMap((node) => {
      const need = reader.text(node, 'A value of "needs"');
      if (!ids.has(need) && !BUILT_IN.includes(need)) reader.error(node, `There is no stage ${quoteRaw(need)}.`);
      return ids.get(need) ?? [];
    });
    return {
      id,
      name,
      needs: [...new Set(needs)],
      independent: reader.flag(fields, 'independent') ?? false,
      environment: reader.variables(fields.get('environment')?.value),
      steps: readSteps(fields.get('steps')?.value, at, secrets, reader),
    };
  });

  const findAncestors = ancestry(stages);
  for (const { at, name, id } of drafts) {
    if (findAncestors(id).includes(id))
      reader.error(at, `The stage ${quoteRaw(name)} needs itself, or a stage that needs it.`);
  }
  return stages;
}

/**
 * Derives an unused job id from a stage's name, and adds it to `taken`. Expressions ignore letter case, so ids must
 * differ by more than that.
 */
function assignId(name: string, taken: Set<string>): string {
  const base = name
    .replace(/[^\w-]+/g, '-')
    .replace(/^(?![A-Za-z_])/, '_')
    .slice(0, MAX_JOB_ID_LENGTH - `-${MAX_JOBS}`.length);
  let id = base;
  for (let copy = 2; taken.has(id.toLowerCase()); copy++) id = `${base}-${copy}`;
  taken.add(id.toLowerCase());
  return id;
}
