import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { errorMessage, InvalidInput, NotFound, TooLarge } from '../../../base/errors.ts';
import { decodeText } from '../../../base/text.ts';
import { MAX_FILE_BYTES, MAX_STEPS } from '../../../formats/workflow/limits.ts';
import { NO_CONTAINERS, parseOrThrow, Scalar, Step } from '../payload.ts';

const NodeRuns = z.object({
  using: z.literal('node'),
  main: z.string(),
  pre: z.string().optional(),
  'pre-if': Scalar.default('always()'),
  post: z.string().optional(),
  'post-if': Scalar.default('always()'),
});
const CompositeRuns = z.object({ using: z.literal('composite'), steps: z.array(Step).max(MAX_STEPS) });
const Using = z.string().transform((using) =>
  using
    .trim()
    .toLowerCase()
    .replace(/^node\d+$/, 'node'),
);
const Manifest = z.object({
  inputs: z.record(z.string(), z.object({ default: Scalar.optional() }).nullable()).nullish(),
  outputs: z.record(z.string(), z.object({ value: Scalar.optional() }).nullable()).nullish(),
  runs: z
    .looseObject({ using: Using.refine((using) => using !== 'docker', NO_CONTAINERS) })
    .pipe(
      z.discriminatedUnion('using', [NodeRuns, CompositeRuns], 'must be composite, or a Node version such as node24'),
    ),
});

export type Manifest = z.infer<typeof Manifest>;
export type NodeRuns = z.infer<typeof NodeRuns>;

/** Reads and validates the `action.yml` in `folder`. `name` is the step's `uses`, for error messages. */
export async function readManifest(folder: string, name: string): Promise<Manifest> {
  const readFileSize = async (file: string): Promise<number | undefined> => {
    const stats = await stat(join(folder, file)).catch(() => undefined);
    return stats?.isFile() ? stats.size : undefined;
  };
  for (const file of ['action.yml', 'action.yaml']) {
    const size = await readFileSize(file);
    if (size === undefined) continue;
    if (size > MAX_FILE_BYTES) throw new TooLarge(`The ${file} of ${name} is over ${MAX_FILE_BYTES / 1024} KiB.`);
    let document: unknown;
    try {
      document = parse(decodeText(await readFile(join(folder, file))), { logLevel: 'error' });
    } catch (error) {
      throw new InvalidInput(`The ${file} of ${name} cannot be read. ${errorMessage(error)}`, { cause: error });
    }
    return parseOrThrow(Manifest, document, `This runner cannot run the ${file} of ${name}:`);
  }
  if ((await readFileSize('Dockerfile')) !== undefined)
    throw new InvalidInput(`${name} is a Docker action, and ${NO_CONTAINERS}`);
  const advice = name.startsWith('.') ? ' A local action must be checked out before its step.' : '';
  throw new NotFound(`${name} has no action.yml or action.yaml.${advice}`);
}
