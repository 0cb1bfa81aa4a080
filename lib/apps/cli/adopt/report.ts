import type { Adoption, Left } from '../../../formats/adopt/model.ts';
import { count } from '../output.ts';

export interface AdoptionJson {
  adopted: { workflow: string; schedules: string[]; notes?: string[] }[];
  left: Left[];
}

export function toJson({ adopted, left }: Adoption): AdoptionJson {
  return {
    adopted: adopted.map(({ workflow, schedules, notes }) => ({
      workflow,
      schedules,
      ...(notes.length > 0 && { notes }),
    })),
    left,
  };
}

export function describeAdoption(
  { adopted, left }: Adoption,
  { undo, dryRun }: { undo?: boolean; dryRun?: boolean },
): string[] {
  if (adopted.length + left.length === 0) {
    return [undo ? 'Nothing to undo: no workflow is adopted.' : 'Nothing to adopt: no workflow has on.schedule.'];
  }
  const [done, planned] = undo ? ['Handed back', 'Would hand back'] : ['Adopted', 'Would adopt'];
  const verb = dryRun ? planned : done;
  return [
    ...adopted.flatMap(({ workflow, times, notes }) => [
      `${verb} ${workflow}`,
      ...times.map(({ name, entry, timezone }) => `  ${name}: ${entry} (${timezone})`),
      ...notes.map((note) => `  note: ${note}`),
    ]),
    ...left.flatMap(({ workflow, reason }) => [`Left ${workflow}`, `  ${reason}`]),
    `${verb} ${count(adopted, 'workflow')}, and left ${left.length} alone.`,
  ];
}
