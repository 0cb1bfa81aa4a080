import { parse as parseYaml } from 'yaml';
import type { Contexts } from '../../../lib/formats/workflow/contexts.ts';
import { planJob } from '../../../lib/formats/workflow/jobs.ts';
import { formatProblems } from '../../../lib/formats/workflow/parse.ts';
import { parse } from './files.ts';

export const NOTHING: Contexts = { github: {}, inputs: {}, vars: {}, needs: {} };

export function workflowOf(text: string) {
  const { workflow, errors } = parse(text);
  if (!workflow) throw new Error(formatProblems('ci.yml', errors));
  return workflow;
}

/** Plans the job `a`. */
export const plan = (text: string, contexts: Partial<Contexts> = {}) =>
  planJob(workflowOf(text), 'a', { ...NOTHING, ...contexts });

export function legOf(text: string, contexts?: Partial<Contexts>, index = 0) {
  const leg = plan(text, contexts).legs[index];
  if (leg?.kind !== 'job') throw new Error('Not a job for a runner');
  return leg;
}

export const payloadOf = (...args: Parameters<typeof legOf>) => parseYaml(legOf(...args).payload(), { version: '1.1' });
