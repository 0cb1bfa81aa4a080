import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

/** What `npm run build` made of a function, as an expression that imports it. */
export const importOf = (entry) =>
  `import(${JSON.stringify(pathToFileURL(resolve(`dist/functions/${entry}/index.mjs`)))})`;

/** Runs a module in a new Node, and returns the number that it prints last. */
export async function inFreshNode(source, { env = {}, flags = [] } = {}) {
  const words = [...flags, '--input-type=module', '--eval', source];
  const { stdout } = await promisify(execFile)(process.execPath, words, { env });
  return Number(stdout.trim().split('\n').at(-1));
}

export const percentile = (values, percent) =>
  values.toSorted((one, other) => one - other)[Math.ceil((values.length * percent) / 100) - 1];
