import { stringify } from 'yaml';
import type { Json } from '../../../../lib/formats/workflow/model.ts';
import { formatProblems, parseWorkflowFile } from '../../../../lib/formats/workflow/parse.ts';
import { bindWorkflow } from '../../../../lib/formats/workflow/vela/bind.ts';

export type Github = Record<string, Json>;

export const step = (fields: object = {}) => ({ name: 'a', image: 'alpine', commands: 'make', ...fields });

export const parse = (file: string | object) =>
  parseWorkflowFile('.vela.yml', Buffer.from(typeof file === 'string' ? file : stringify({ version: '1', ...file })));

export function bind(file: string | object, github: Github = {}) {
  const { workflow, errors } = parse(file);
  if (!workflow) throw new Error(formatProblems('.vela.yml', errors));
  return bindWorkflow(JSON.parse(JSON.stringify(workflow)) as typeof workflow, {
    event_name: 'schedule',
    event: { schedule: '0 2 * * *', schedule_name: 'nightly' },
    ref: 'refs/heads/main',
    sha: '0123456789abcdef',
    actor: 'builder',
    repository: 'acme/app',
    run_number: '7',
    ...github,
  }).jobs;
}

export const envOf = (file: string | object, github?: Github) =>
  bind(file, github)[0]?.steps?.[1]?.env as Record<string, string>;
