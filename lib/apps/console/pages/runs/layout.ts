/** Places a run's jobs in columns, each to the right of all that it needs. Pure; lengths are CSS pixels. */
import { range } from '../../../../base/collections.ts';
import type { JobJson } from '../../../../server/api/shapes.ts';

export const NODE = { width: 256, row: 32, maxRows: 5.5, gapX: 44, gapY: 12 };
const MIDDLE = NODE.row / 2 + 1;

/** One job, or all the jobs of a matrix under a heading. */
export interface Node {
  key: string;
  jobs: JobJson[];
  needs: string[];
  x: number;
  y: number;
  height: number;
}

export function layOut(all: JobJson[]): { nodes: Node[]; edges: string[]; width: number; height: number } {
  const groups = Map.groupBy(all, ({ key }) => key);
  const placed = new Map<string, Node & { column: number; ancestors: Set<string> }>();
  // The first free y in each column.
  const bottoms: number[] = [];
  const edges: string[] = [];
  const lanes = new Map<string, number>();

  /**
   * Reserves a lane in which an edge crosses a column, and returns its y. An edge that passed behind a node would seem
   * to end there.
   */
  const reserveLane = (key: string, column: number): number => {
    const lane = lanes.get(`${column} ${key}`) ?? bottoms[column] ?? 0;
    lanes.set(`${column} ${key}`, lane);
    bottoms[column] = Math.max(bottoms[column] ?? 0, lane + NODE.gapY + 1);
    return lane;
  };

  const place = (key: string): void => {
    const jobs = groups.get(key);
    if (!jobs || placed.has(key)) return;
    const needs = jobs[0]?.needs ?? [];
    needs.forEach(place);
    const parents = needs.flatMap((need) => placed.get(need) ?? []);
    const column = Math.max(-1, ...parents.map((parent) => parent.column)) + 1;
    const height = NODE.row * (jobs.length > 1 ? 1 + Math.min(jobs.length, NODE.maxRows) : 1) + 2;
    const implied = new Set(parents.flatMap(({ ancestors }) => [...ancestors]));
    const x = column * (NODE.width + NODE.gapX);
    const y = bottoms[column] ?? 0;
    const node = { key, jobs, needs, x, y, height, column, ancestors: new Set([...implied, ...needs]) };
    bottoms[column] = y + height + NODE.gapY;
    placed.set(key, node);
    // An edge is left out if a longer path already implies it.
    for (const parent of parents.filter((each) => !implied.has(each.key))) {
      const crossed = range(column - parent.column - 1).map((index) =>
        reserveLane(parent.key, parent.column + 1 + index),
      );
      edges.push(curve(parent.x, [parent.y + MIDDLE, ...crossed, y + MIDDLE]));
    }
  };
  for (const key of groups.keys()) place(key);

  const width = bottoms.length * (NODE.width + NODE.gapX) - NODE.gapX;
  return { nodes: [...placed.values()], edges, width, height: Math.max(...bottoms) - NODE.gapY };
}

/** Returns the SVG path of an edge that starts at the column at `x`. The second argument is its y in each column. */
function curve(x: number, [first, ...rest]: number[]): string {
  let drawing = `M${x + NODE.width} ${first}`;
  let y = first;
  for (const [index, next] of rest.entries()) {
    const end = x + (index + 1) * (NODE.width + NODE.gapX);
    const bend = end - NODE.gapX / 2;
    drawing += `H${end - NODE.gapX}C${bend} ${y} ${bend} ${next} ${end} ${next}`;
    y = next;
  }
  return drawing;
}
