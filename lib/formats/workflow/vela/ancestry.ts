import type { VelaStage } from './pipeline.ts';

/**
 * Returns a function that lists the stages that a stage waits for, nearest first. The search continues past a stage
 * only if `through` accepts it.
 */
export function ancestry(stages: VelaStage[], through: (id: string) => boolean = () => true): (id: string) => string[] {
  const needs = new Map(stages.map((stage) => [stage.id, stage.needs]));
  return (id) => {
    const found = new Set(needs.get(id));
    for (const ancestor of found) {
      if (through(ancestor)) for (const need of needs.get(ancestor) ?? []) found.add(need);
    }
    return [...found];
  };
}
