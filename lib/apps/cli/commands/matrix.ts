import { Option, type Command } from 'commander';
import { createReadStream } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { InvalidInput } from '../../../base/errors.ts';
import type { GeneratedJob } from '../../../formats/workflow/matrix/config/generate.ts';
import { MAX_CONFIG_BYTES } from '../../../formats/workflow/matrix/config/limits.ts';
import type { Variable } from '../../../formats/workflow/matrix/config/model.ts';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { count, print, printNotice, table, type JsonFlag } from '../output.ts';
import { plain } from '../terminal.ts';

interface MatrixFlags extends JsonFlag {
  selection: string;
  nonSparse?: string[];
  filter?: string[];
  replace?: string[];
  nameFilter?: string;
  skipEnv?: boolean;
  include?: boolean;
}

export function defineMatrix(command: Command, io: Io): void {
  const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  describeCommand(
    command,
    'generate jobs from a matrix file; needs no server',
    'matrix ci/matrix.json --selection sparse --non-sparse os',
    "matrix ci/matrix.yml --selection pairwise --filter 'node=^2' --include",
  )
    .argument('<file>', 'a matrix file, in JSON or YAML')
    .option(
      '--selection <all|sparse|pairwise>',
      'which jobs to generate: all covers every combination, sparse every value, and pairwise every pair of values',
      'all',
    )
    .option(
      '--non-sparse <parameter>',
      'combine every value of this parameter with each selected job (repeatable)',
      collect,
    )
    .option('--filter <key=pattern>', 'keep the jobs whose variable matches (repeatable)', collect)
    .option('--replace <key=value/replacement>', 'replace the matching values of a variable (repeatable)', collect)
    .option('--name-filter <pattern>', 'keep the jobs whose name matches')
    .option('--skip-env', 'do not read env: references from the environment')
    .option('--json', 'print a JSON object from job name to variables')
    .addOption(new Option('--include', 'print {"include": […]} on one line, for fromJSON').conflicts('json'))
    .action((file: string, flags: MatrixFlags) => matrix(io, file, flags));
}

async function matrix(io: Io, file: string, flags: MatrixFlags): Promise<void> {
  const [{ loadMatrixBytes }, { generateMatrix }, { parseSelection }] = await Promise.all([
    import('../../../formats/workflow/matrix/config/load.ts'),
    import('../../../formats/workflow/matrix/config/generate.ts'),
    import('../../../formats/workflow/matrix/config/options.ts'),
  ]);
  const options = { ...flags, selection: parseSelection(flags.selection), filters: flags.filter, env: io.env };
  const bytes = await readStart(resolve(io.cwd, file)).catch((error: NodeJS.ErrnoException) => {
    throw new InvalidInput(`${file}: ${describeReadError(error)}`);
  });
  const config = await loadMatrixBytes(file, bytes, (path) => readMatrixFile(io.cwd, path));
  const { jobs, warnings } = generateMatrix(config, options);

  for (const warning of warnings) printNotice(io, plain(`warning: ${warning}`));
  if (jobs.length === 0) printNotice(io, plain(`warning: ${file}: No job is left.`));
  // JSON is also built as lines of text, because a JavaScript object would move keys that look like numbers to the
  // front.
  print(io, {}, undefined, () => formatJobs(jobs, flags));
}

function formatJobs(jobs: GeneratedJob[], flags: MatrixFlags): string[] {
  if (flags.json) return asMap(jobs);
  return flags.include ? asInclude(jobs) : asTable(jobs);
}

/** Reads a file below `root`, and follows no link that leads out of it. */
async function readMatrixFile(root: string, path: string): Promise<Uint8Array | undefined> {
  try {
    const target = await realpath(resolve(root, path));
    const route = relative(await realpath(root), target);
    if (route.split(sep)[0] !== '..' && !isAbsolute(route)) return await readStart(target);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new InvalidInput(describeReadError(error as NodeJS.ErrnoException));
  }
  throw new InvalidInput('It is a link that leads outside the working directory.');
}

/** Stops one byte past the limit, which is enough for the file to be refused. */
function readStart(path: string): Promise<Uint8Array> {
  return buffer(createReadStream(path, { end: MAX_CONFIG_BYTES }));
}

function describeReadError({ code }: NodeJS.ErrnoException): string {
  if (code === 'ENOENT') return 'There is no such file.';
  return code === 'EISDIR' ? 'It is a directory.' : `Reading it failed (${code}).`;
}

function asTable(jobs: GeneratedJob[]): string[] {
  const pair = ([name, value]: Variable): string =>
    `${name}=${typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value)}`;
  const rows = table(jobs, { NAME: (job) => job.name, VARIABLES: (job) => job.variables.map(pair).join(' ') });
  return [...rows, count(jobs, 'job')];
}

function asMap(jobs: GeneratedJob[]): string[] {
  const comma = (index: number): string => (index < jobs.length - 1 ? ',' : '');
  return ['{', ...jobs.map((job, index) => `  ${JSON.stringify(job.name)}: ${asObject(job)}${comma(index)}`), '}'];
}

function asInclude(jobs: GeneratedJob[]): string[] {
  return [`{"include":[${jobs.map(asObject).join(',')}]}`];
}

function asObject({ variables }: GeneratedJob): string {
  return `{${variables.map(([name, value]) => `${JSON.stringify(name)}:${JSON.stringify(value)}`).join(',')}}`;
}
