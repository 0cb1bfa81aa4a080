import pMap from 'p-map';
import { InvalidInput } from '../../base/errors.ts';
import { MAX_FOLDER_STEPS } from '../../formats/workflow/limits.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../hosts/registry.ts';
import { fullName, type Repo } from './repo.ts';
import { loadWorkflow, type Loaded } from './workflows.ts';

export interface WorkflowFile extends Loaded {
  path: string;
  blob: string;
}

/** The first of these that a commit has is its workflow folder. */
const FOLDERS = ['.belfry/workflows', '.forgejo/workflows', '.gitea/workflows', '.github/workflows'];
const MAX_WORKFLOWS = 200;

/** Reads and parses every workflow file of a commit. Files with errors are returned too. */
export async function readWorkflowFiles(context: Context, repo: Repo, commit: string): Promise<WorkflowFile[]> {
  const host = await loadHost(context, repo);
  for (const folder of FOLDERS) {
    const entries = await host.listFiles(repo, commit, folder);
    if (!entries) continue;
    const files = entries.filter(({ name }) => /\.ya?ml$/i.test(name));
    if (files.length > MAX_WORKFLOWS) {
      throw new InvalidInput(`${folder} of ${fullName(repo)} has more than ${MAX_WORKFLOWS} workflow files`);
    }
    let steps = 0;
    const load = async ({ name, blob }: (typeof files)[number]): Promise<WorkflowFile> => {
      const path = `${folder}/${name}`;
      const loaded = await loadWorkflow(context, repo, commit, path, blob);
      steps += loaded.steps ?? 0;
      if (steps > MAX_FOLDER_STEPS) {
        throw new InvalidInput(
          `the files in ${folder} of ${fullName(repo)} take too much work to read together; remove or shorten some`,
        );
      }
      return { path, blob, ...loaded };
    };
    return pMap(files, load, { concurrency: 8 });
  }
  return [];
}
