import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import { orgKey, runsThisMonth, type Org } from '../../../execution/runs/limits/quotas.ts';
import { bodySchema, clearable } from '../input/read.ts';
import { defineRoute } from '../router.ts';
import { orgShape } from '../shapes.ts';

async function presentOrg(context: Context, name: string): Promise<z.output<typeof orgShape>> {
  const org = await context.table.get<Org>(orgKey(name));
  return { name, monthly_limit: org?.monthlyLimit ?? 0, runs_this_month: await runsThisMonth(context, orgKey(name)) };
}

export const ORG_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/orgs/{org}',
    summary: "Shows an org's limit",
    reply: orgShape,
    handle: ({ context, params }) => presentOrg(context, params.org),
  }),
  defineRoute({
    method: 'PATCH',
    path: '/api/v1/orgs/{org}',
    summary: "Sets an org's limit",
    access: 'instance',
    body: bodySchema({ monthly_limit: clearable(z.int().min(0)) }, orgShape),
    reply: orgShape,
    async handle({ context, params, body: { monthly_limit: limit } }) {
      if (limit !== undefined)
        await context.table.tryUpdate<Org>(orgKey(params.org), { set: { monthlyLimit: limit ?? 0 }, upsert: true });
      return presentOrg(context, params.org);
    },
  }),
];
