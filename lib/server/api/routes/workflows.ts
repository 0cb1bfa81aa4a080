import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { declaredInputs } from '../../../formats/workflow/inputs.ts';
import { resolveName } from '../../../tenants/repos/refs.ts';
import { readWorkflowFiles } from '../../../tenants/repos/workflow-files.ts';
import { loadWorkflow, type Loaded } from '../../../tenants/repos/workflows.ts';
import { refName, repoPath } from '../input/fields.ts';
import { defineRoute } from '../router.ts';
import { workflowShape, type WorkflowJson } from '../shapes.ts';

function present({ path, workflow, error }: Loaded & { path: string }): WorkflowJson {
  return { path, name: workflow?.name ?? path, error, inputs: workflow ? declaredInputs(workflow) : [] };
}

export const WORKFLOW_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}/workflows',
    summary: "Lists a repo's workflow files, with their inputs",
    query: z.object({
      ref: refName.optional().describe('A branch or a tag; by default, the default branch'),
      path: repoPath.optional().describe('Only this file, which may be outside the workflow folder'),
    }),
    reply: z.array(workflowShape),
    async handle({ context, repo, query }) {
      const { commit } = await resolveName(context, repo, query.ref ?? repo.branch);
      const read = async (path: string): Promise<WorkflowJson[]> => [
        present({ path, ...(await loadWorkflow(context, repo, commit, path)) }),
      ];
      if (query.path !== undefined) return read(query.path);
      const [folder, vela] = await Promise.all([
        readWorkflowFiles(context, repo, commit),
        read('.vela.yml').catch((error: unknown) => {
          if (error instanceof InvalidInput) return [];
          throw error;
        }),
      ]);
      return [...folder.map(present), ...vela];
    },
  }),
];
