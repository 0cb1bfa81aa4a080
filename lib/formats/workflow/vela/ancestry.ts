import type { VelaStage } from './pipeline.ts';

/** Lists the stages that one waits for, nearest first. The search goes on only `through` the stages that it is told to. */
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
