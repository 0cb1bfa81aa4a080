import type { HostType } from './config.ts';

export const GITHUB_FOLDER = '.github/workflows';

/** Where each host looks for workflows. It uses only the first of its folders that a commit has. */
export const HOST_FOLDERS: Record<Exclude<HostType, 'gitlab'>, string[]> = {
  github: [GITHUB_FOLDER],
  gitea: ['.gitea/workflows', GITHUB_FOLDER],
  forgejo: ['.forgejo/workflows', '.gitea/workflows', GITHUB_FOLDER],
};
