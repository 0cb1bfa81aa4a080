import { OUTPUT_LIMITS } from '../../formats/protocol/constants.ts';
import type { Context } from '../../platform/context.ts';
import type { Job } from '../runs/job.ts';

/** Adds reported outputs to a job's; the first value of each name stays. Past a limit, returns the reason instead. */
export async function mergeOutputs(
  { bucket }: Context,
  job: Job,
  reported: Record<string, string>,
): Promise<{ outputs?: Job['outputs']; refusal?: string }> {
  if (!job.hasOutputs || Object.keys(reported).length === 0) return { outputs: job.outputs };
  const all = { ...reported, ...(job.outputs && (await bucket.unpack(job.outputs))) };
  let total = 0;
  for (const [name, value] of Object.entries(all)) {
    const nameBytes = Buffer.byteLength(name);
    const valueBytes = Buffer.byteLength(value);
    if (nameBytes > OUTPUT_LIMITS.name)
      return { refusal: `the name of an output is longer than ${OUTPUT_LIMITS.name} bytes` };
    if (valueBytes > OUTPUT_LIMITS.value)
      return { refusal: `the output "${name}" is larger than 1 MiB; use an artifact` };
    total += nameBytes + valueBytes;
  }
  if (total > OUTPUT_LIMITS.total) return { refusal: 'its outputs are larger than 2 MiB in all; use an artifact' };
  return { outputs: await bucket.pack(`runs/${job.runId}`, all, job.outputs) };
}
