import { generateMatrix } from '../../../../../lib/formats/workflow/matrix/config/generate.ts';
import { loadMatrixConfig } from '../../../../../lib/formats/workflow/matrix/config/load.ts';

/** Loads `m.json`. A file is bytes, text, or a value to write as JSON. */
export function load(main, others = {}) {
  const files = new Map(Object.entries({ 'm.json': main, ...others }));
  return loadMatrixConfig('m.json', async (path) => {
    const file = files.get(path);
    if (file === undefined || file instanceof Uint8Array) return file;
    return Buffer.from(typeof file === 'string' ? file : JSON.stringify(file));
  });
}

export async function generate(main, { files = {}, ...options } = {}) {
  const { jobs, warnings } = generateMatrix(await load(main, files), { selection: 'all', env: {}, ...options });
  const rows = jobs.map(({ variables }) => Object.fromEntries(variables));
  return { jobs, warnings, rows, names: jobs.map(({ name }) => name).join(' ') };
}

/** Parameters p0, p1, … with the values 0, 1, … */
export function grid(sizes: number[], prefix = 'p') {
  return Object.fromEntries(sizes.map((size, index) => [prefix + index, [...Array(size).keys()]]));
}
