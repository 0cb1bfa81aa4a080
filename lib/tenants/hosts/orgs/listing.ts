/** GitHub, Gitea and Forgejo list repos and webhooks in nearly the same form. */
import { z } from 'zod';
import type { ListedRepo } from './org.ts';

const repository = z.object({
  id: z.int(),
  full_name: z.string(),
  default_branch: z.string().optional(),
  archived: z.boolean().optional(),
  disabled: z.boolean().optional(),
  private: z.boolean().optional(),
  html_url: z.string(),
  clone_url: z.string().optional(),
  pushed_at: z.string().nullish(),
  updated_at: z.string().nullish(),
});

/** `pushTime` is the field in which the host gives the time of the last push. It is null before the first. */
export function repoList(pushTime: 'pushed_at' | 'updated_at'): z.ZodType<ListedRepo[]> {
  return z.array(
    repository.transform((repo) => ({
      externalId: String(repo.id),
      path: repo.full_name,
      defaultBranch: repo.default_branch || 'main',
      archived: repo.archived === true || repo.disabled === true,
      link: repo.html_url,
      cloneUrl: repo.clone_url ?? `${repo.html_url}.git`,
      details: repo.private === undefined ? undefined : { private: repo.private },
      pushMark: repo[pushTime] === null ? '' : repo[pushTime],
    })),
  );
}

export const webhookList = z.array(
  z
    .object({ id: z.int(), active: z.boolean(), config: z.object({ url: z.string().optional() }) })
    .transform(({ id, active, config }) => ({ id, url: config.url, isActive: active })),
);
