/** The routes of secrets and of variables, which differ only in that a secret's value is never shown. */
import { z } from 'zod';
import { toSeconds } from '../../../base/clock.ts';
import { InvalidInput, NotFound } from '../../../base/errors.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import type { Kind } from '../../../tenants/secrets/rules.ts';
import {
  listEntries,
  removeEntry,
  setEntry,
  variableText,
  type Owner,
  type SecretOrVariable,
} from '../../../tenants/secrets/store.ts';
import { urlSafeName } from '../input/fields.ts';
import { bodySchema } from '../input/read.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { defineRoute, type Route } from '../router.ts';

const secretShape = z.object({
  name: z.string(),
  created_at: z.number(),
  created_by: z.string(),
  updated_at: z.number(),
  updated_by: z.string(),
});
const variableShape = secretShape.extend({ value: z.string() });
export type EntryJson = z.infer<typeof secretShape> & { value?: string };

function present(kind: Kind, entry: SecretOrVariable): EntryJson {
  return {
    name: entry.name,
    ...(kind === 'variable' && { value: variableText(entry) }),
    created_at: toSeconds(entry.createdAt),
    created_by: entry.createdBy,
    updated_at: toSeconds(entry.updatedAt),
    updated_by: entry.updatedBy,
  };
}

function ownerFromPath({
  params,
  repo,
}: {
  params: { org: string };
  repo: Repo | undefined;
}): Owner & { label: string } {
  if (repo) return { org: repo.org, repoId: repo.id, label: fullName(repo) };
  const org = urlSafeName.safeParse(params.org).data;
  if (org === undefined) throw new InvalidInput(`"${params.org}" cannot be the name of an org`);
  return { org, label: `the org ${org}` };
}

function defineEntryRoutes(kind: Kind, scope: 'org' | 'repo'): Route[] {
  const base = `/api/v1/${kind}s/{org}` as const;
  const path = scope === 'org' ? (`${base}/-/{name}` as const) : (`${base}/{repo}/{name}` as const);
  const whose = scope === 'org' ? "an org's" : "a repo's";
  const shape = kind === 'secret' ? secretShape : variableShape;
  return [
    defineRoute({
      method: 'GET',
      path: scope === 'org' ? base : (`${base}/{repo}` as const),
      summary: `Lists ${whose} ${kind}s`,
      access: 'admin',
      query: pageQuery,
      reply: z.array(shape),
      async handle(call) {
        const page = await readPage<SecretOrVariable>(call, {
          async *read(before = Infinity) {
            const entries = await listEntries(call.context, kind, ownerFromPath(call));
            yield entries.filter(({ order }) => order < before).reverse();
          },
          orderOf: ({ order }) => order,
        });
        return page.map((entry) => present(kind, entry));
      },
    }),
    defineRoute({
      method: 'PUT',
      path,
      summary: `Sets ${whose} ${kind}`,
      body: bodySchema({ value: z.string() }, shape),
      reply: shape,
      async handle(call) {
        const given = { name: call.params.name, value: call.body.value, actor: call.caller.name };
        return present(kind, await setEntry(call.context, kind, ownerFromPath(call), given));
      },
    }),
    defineRoute({
      method: 'DELETE',
      path,
      summary: `Removes ${whose} ${kind}`,
      reply: z.string(),
      async handle(call) {
        const owner = ownerFromPath(call);
        const what = `${kind} ${call.params.name.toUpperCase()}`;
        if (await removeEntry(call.context, kind, owner, call.params.name)) return `${what} deleted`;
        throw new NotFound(`${owner.label} has no ${what}`);
      },
    }),
  ];
}

/** The first match wins, so an org's routes come first: a repo's would take their `-` for its name. */
export const SECRET_ROUTES = (['secret', 'variable'] as const).flatMap((kind) => [
  ...defineEntryRoutes(kind, 'org'),
  ...defineEntryRoutes(kind, 'repo'),
]);
