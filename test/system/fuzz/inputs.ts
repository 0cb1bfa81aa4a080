import { cronInput } from './inputs/cron.ts';
import { expressionsInput } from './inputs/expressions.ts';
import { filtersInput } from './inputs/filters.ts';
import { matrixFilesInput } from './inputs/matrix-files.ts';
import { velaInput } from './inputs/vela.ts';
import { Random } from './random.ts';

const GENERATORS = {
  cron: cronInput,
  expressions: expressionsInput,
  filters: filtersInput,
  'matrix-files': matrixFilesInput,
  vela: velaInput,
};

export const TARGET_NAMES = Object.keys(GENERATORS);

/** Each seed gives one input, which is plain JSON. A `scale` below 1 keeps sizes further from their limits. */
export function generateInput(target, seed, scale = 1) {
  return GENERATORS[target](new Random(`${target} ${seed}`, scale));
}
