import { z } from 'zod';
import { toSeconds } from '../../../base/clock.ts';
import { auditPartition, OUTCOMES, type AuditEntry } from '../../../tenants/access/audit/log.ts';
import { requireAdminScope, scopeFields } from '../admin-scopes.ts';
import { fromPartition, pageQuery, readPage } from '../lists/paging.ts';
import { defineRoute } from '../router.ts';

const auditShape = z.object({
  id: z.int(),
  at: z.int(),
  actor: z.string(),
  via: z.string().describe('The credential that was used; empty when Belfry itself acted'),
  action: z.string().describe('For a request, its method and route'),
  target: z.string(),
  outcome: z.enum(OUTCOMES).describe('unknown: under way, or it failed at a point where the change may have been made'),
  details: z.record(z.string(), z.unknown()).describe('The fields that were sent, with secret values hidden'),
});
export type AuditJson = z.infer<typeof auditShape>;

function present({ id, at, actor, via = '', action, target, outcome = 'done', details }: AuditEntry): AuditJson {
  const fields = JSON.parse(details) as AuditJson['details'];
  return { id, at: toSeconds(at), actor, via, action, target, outcome, details: fields };
}

export const AUDIT_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/audit',
    summary: 'Lists the changes made to the instance, an org or a repo',
    access: 'any-admin',
    query: pageQuery.extend({
      ...scopeFields,
      refused: z.stringbool().default(false).describe('Also lists the changes that were tried and refused'),
    }),
    reply: z.array(auditShape),
    async handle(call) {
      const { context, caller, query } = call;
      // A caller who is an admin of exactly one scope need not name it.
      const [grant, ...others] = caller.grants.filter(({ role }) => role === 'admin');
      const implied = (query.org ?? query.repo) === undefined && others.length === 0 ? grant : undefined;
      const entries = fromPartition<AuditEntry>(
        context,
        auditPartition(implied ?? (await requireAdminScope(call, query))),
      );
      const now = toSeconds(context.clock.now());
      const keep = ({ expiresAt, outcome }: AuditEntry): boolean =>
        expiresAt > now && (query.refused || outcome !== 'refused');
      return (await readPage(call, { ...entries, keep })).map(present);
    },
  }),
];
