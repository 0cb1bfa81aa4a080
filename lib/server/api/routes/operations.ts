import { z } from 'zod';
import { toSeconds } from '../../../base/clock.ts';
import { RUNBOOK } from '../../../platform/runbook.ts';
import { defineRoute } from '../router.ts';
import { diagnose } from '../../operations/doctor.ts';
import { STATUSES } from '../../operations/finding.ts';
import { ACTIONS, LETTERS_PER_REQUEST, redrive, type Redriven } from '../../operations/redrive.ts';

const diagnosisShape = z.object({
  healthy: z.boolean().describe('No finding is a problem'),
  findings: z.array(
    z.object({
      check: z.string(),
      status: z.enum(STATUSES),
      summary: z.string(),
      advice: z.string().describe('What to do; may be empty'),
      runbook: z.string().describe("The check's section, as a path in the package"),
    }),
  ),
});
export type DiagnosisJson = z.infer<typeof diagnosisShape>;

const letterShape = z.object({
  id: z.string(),
  received_at: z.int(),
  kind: z.string().describe('The kind of message, or unreadable'),
  about: z.string().describe('Its repo, schedule, slot, run or job'),
  action: z.enum(ACTIONS).describe('All but keep remove the letter'),
  reason: z.string(),
});
const redrivenShape = z.object({
  letters: z.array(letterShape),
  next: z.string().describe('Send it as after to go on; empty at the end'),
});
export type LetterJson = z.infer<typeof letterShape>;
export type RedrivenJson = z.infer<typeof redrivenShape>;

const letterId = z.string().regex(/^[0-9a-f]{12}$/, 'expected the 12 hex digits of a dead letter');

function presentLetter({ id, receivedAt, kind, action, reason, ...ids }: Redriven): LetterJson {
  const { repo = ids.repoId, schedule = ids.scheduleId, slot, runId: run, job, taskId: task, shard } = ids;
  const about = Object.entries({ repo, schedule, slot, run, job, task, shard })
    .flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]))
    .join(' ');
  return { id, received_at: toSeconds(receivedAt), kind, about, action, reason };
}

export const OPERATION_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/doctor',
    summary: "Checks the tick, the workers, dead letters, the hosts' credentials and the runners",
    reply: diagnosisShape,
    async handle({ context }) {
      const findings = (await diagnose(context)).map(({ check, status, summary, advice = '', section }) => ({
        check,
        status,
        summary,
        advice,
        runbook: `${RUNBOOK}#${section}`,
      }));
      return { healthy: findings.every(({ status }) => status !== 'problem'), findings };
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/redrive',
    summary: `Tries up to ${LETTERS_PER_REQUEST} dead letters again`,
    body: z
      .strictObject({
        dry_run: z.boolean().default(false).describe('Only says what would be done'),
        discard: z.boolean().default(false).describe('Removes the letters instead'),
        id: letterId.optional().describe('Only this letter'),
        after: letterId.optional(),
      })
      .refine(({ id, after }) => !id || !after, 'give id or after, not both'),
    reply: redrivenShape,
    async handle({ context, body }) {
      const { letters, next = '' } = await redrive(context, { ...body, dryRun: body.dry_run });
      return { letters: letters.map(presentLetter), next };
    },
  }),
];
