import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RepoJson, WorkflowJson } from '../../../../server/api/shapes.ts';
import { path, query } from '../../api.ts';
import { useDebounced, useResource } from '../../hooks.ts';
import { branchFields, type Draft } from './draft.ts';
import { Choice, Text, type Editor } from './fields.tsx';

/** The value of the option "Another file…". No file has this path. */
const OTHER = '/';

interface Workflows {
  listed: WorkflowJson[] | undefined;
  chosen: WorkflowJson | undefined;
  /** Why the branch or the file cannot be read. It does not stop a save: either may be pushed later. */
  errors: { branch?: string; workflow?: string };
}

export function useWorkflows({ org, name }: RepoJson, draft: Draft): Workflows {
  const route = path`/repos/${org}/${name}/workflows`;
  // With several branches, the default branch's workflows are offered.
  const ref = useDebounced(branchFields(draft).branch ?? '', 500);
  const file = useDebounced(draft.workflow.trim(), 500);
  const list = useResource<WorkflowJson[]>(route + query({ ref }));
  const found = list.data?.find((each) => each.path === draft.workflow);
  const single = useResource<WorkflowJson[]>(
    list.data && !found && file ? route + query({ ref, path: file }) : undefined,
  );
  const chosen = found ?? single.data?.find((each) => each.path === draft.workflow.trim());
  const errors = { branch: list.error?.message, workflow: chosen?.error ?? single.error?.message };
  return { listed: list.data, chosen, errors };
}

export function WorkflowFields(props: { editor: Editor; repo: RepoJson; workflows: Workflows }): JSX.Element {
  const { editor, repo } = props;
  const { listed = [], errors } = props.workflows;
  const [typing, setTyping] = useState(false);
  const current = editor.draft.workflow;
  const first = (listed.find(({ error }) => !error) ?? listed[0])?.path;
  useEffect(() => {
    if (first && !current && !typing) editor.set('workflow', first);
  }, [first]);

  const paths = [...listed.map((each) => each.path), current].filter(Boolean);
  const options = { ...Object.fromEntries(paths.map((each) => [each, each])), [OTHER]: 'Another file…' };
  const set: Editor['set'] = (name, value) => (value === OTHER ? setTyping(true) : editor.set(name, value));
  const workflow = { name: 'workflow', label: 'Workflow', hint: errors.workflow } as const;
  return (
    <div class="fields">
      <Text
        editor={editor}
        name="branch"
        label="Branch"
        placeholder={repo.branch}
        hint={errors.branch ?? 'Empty follows the default. For several: main, release/*'}
      />
      {typing || listed.length === 0 ? (
        <Text {...workflow} editor={editor} required placeholder=".belfry/workflows/nightly.yml" />
      ) : (
        <Choice {...workflow} editor={{ ...editor, set }} options={options} />
      )}
    </div>
  );
}
