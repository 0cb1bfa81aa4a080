/** Reads the description of a repo from the body of any webhook. */
import { z } from 'zod';
import type { ShownRepo } from './events.ts';

/** Treats an invalid field as missing, so that it does not make the whole description invalid. */
const ifValid = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> => schema.optional().catch(undefined);
const name = z.string().min(1).max(1024);
const GITLAB_PUBLIC = 20;

/** GitHub, Gitea and Forgejo describe the repo alike in every event that is about one. */
export const githubRepo = z
  .object({
    repository: z.object({
      id: z.int(),
      full_name: name,
      default_branch: ifValid(name),
      archived: ifValid(z.boolean()),
      private: ifValid(z.boolean()),
    }),
  })
  .transform(({ repository }): ShownRepo => ({
    externalId: String(repository.id),
    path: repository.full_name,
    defaultBranch: repository.default_branch,
    archived: repository.archived,
    private: repository.private,
  }));

export const gitlabRepo = z
  .object({
    project: z.object({
      id: z.int(),
      path_with_namespace: name,
      default_branch: ifValid(name),
      archived: ifValid(z.boolean()),
      visibility_level: ifValid(z.int()),
    }),
  })
  .transform(({ project }): ShownRepo => ({
    externalId: String(project.id),
    path: project.path_with_namespace,
    defaultBranch: project.default_branch,
    archived: project.archived,
    private: project.visibility_level === undefined ? undefined : project.visibility_level !== GITLAB_PUBLIC,
  }));

/** Undefined for a body that is not JSON, or is about no repo. */
export function findShownRepo(schema: z.ZodType<ShownRepo>, decode: () => unknown): ShownRepo | undefined {
  try {
    return schema.safeParse(decode()).data;
  } catch {
    return undefined;
  }
}
