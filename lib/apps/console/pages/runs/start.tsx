import type { JSX } from 'preact';
import { useLocation } from 'preact-iso';
import { useState } from 'preact/hooks';
import type { RepoJson, RunJson, WorkflowJson } from '../../../../server/api/shapes.ts';
import { api, path, query } from '../../api.ts';
import { useAction, useDebounced, useResource } from '../../hooks.ts';
import { Empty, Failure, Loaded, Notice } from '../../ui/feedback.tsx';
import { Field, Form } from '../../ui/form.tsx';
import { errorsByInput, InputFields, inputsToSend, type InputValues } from '../../ui/inputs.tsx';
import { RepoPage } from '../../ui/page.tsx';
import './runs.css';

export function StartPage(): JSX.Element {
  return (
    <RepoPage tab="runs" title="Start a run">
      {(repo) =>
        repo.role === 'admin' ? (
          <Start repo={repo} />
        ) : (
          <Empty title="Only an admin of this repo can start a run">
            <a href={path`/${repo.org}/${repo.name}/runs`}>See its runs</a>
          </Empty>
        )
      }
    </RepoPage>
  );
}

function Start({ repo }: { repo: RepoJson }): JSX.Element {
  const { query: given, route } = useLocation();
  const home = path`/${repo.org}/${repo.name}`;
  const [ref, setRef] = useState(given.ref ?? repo.branch);
  const [chosen, choose] = useState(given.workflow);
  const [values, setValues] = useState<InputValues>({});
  const listedRef = useDebounced(ref.trim(), 400);
  const workflows = useResource<WorkflowJson[]>(`/repos${home}/workflows${query({ ref: listedRef })}`);
  const list = [...(workflows.data ?? [])];
  // A link may name a file outside the workflow folder. That file is added to the list, or the form would fall back to
  // another workflow and start the wrong one.
  const isUnlisted = chosen !== undefined && workflows.data !== undefined && !list.some((each) => each.path === chosen);
  const named = useResource<WorkflowJson[]>(
    isUnlisted ? `/repos${home}/workflows${query({ ref: listedRef, path: chosen })}` : undefined,
  );
  if (isUnlisted)
    list.push(
      named.data?.[0] ?? { path: chosen, name: chosen, inputs: [], error: named.error?.message ?? 'Reading it…' },
    );
  const workflow = list.find((each) => each.path === chosen) ?? list.find(({ error }) => !error) ?? list[0];
  const start = useAction(async ({ path: file, inputs }: WorkflowJson) => {
    const body = { workflow: file, ref: listedRef, inputs: inputsToSend(inputs, values) };
    const run = await api<RunJson>(`/runs${home}`, { method: 'POST', body });
    // The link uses the run's id, because numbers are looked up in an index that may not have the new run yet.
    route(`${home}/runs/${run.id}`);
  });
  const errors = errorsByInput(start.error);
  const isReady = workflow?.error === '' && listedRef === ref.trim();

  return (
    <section class="card start-form">
      <h2>Start a run</h2>
      <Form onSubmit={() => isReady && start.run(workflow)}>
        <Field label="Branch or tag" error={workflows.error?.message}>
          {(props) => (
            <input
              {...props}
              value={ref}
              placeholder={repo.branch}
              onInput={(event) => setRef(event.currentTarget.value)}
            />
          )}
        </Field>
        <Loaded resource={{ ...workflows, error: undefined, data: workflows.error ? [] : workflows.data }}>
          {() =>
            workflow ? (
              <>
                <Field label="Workflow" hint={workflow.path}>
                  {(props) => (
                    <select
                      {...props}
                      value={workflow.path}
                      onChange={(event) => {
                        choose(event.currentTarget.value);
                        setValues({});
                      }}
                    >
                      {list.map((each) => (
                        <option key={each.path} value={each.path}>
                          {each.name}
                        </option>
                      ))}
                    </select>
                  )}
                </Field>
                {workflow.error && (
                  <Notice tone="bad">
                    <span class="lines">{workflow.error}</span>
                  </Notice>
                )}
                <InputFields declared={workflow.inputs} values={values} onChange={setValues} errors={errors} />
              </>
            ) : (
              !workflows.error && (
                <Notice tone="info">
                  There is no workflow here. Push a file to <code>.belfry/workflows</code>, or name another branch.
                </Notice>
              )
            )
          }
        </Loaded>
        {Object.keys(errors).length === 0 && <Failure error={start.error} />}
        <div class="actions">
          <button class="primary" disabled={!isReady || start.busy}>
            Start
          </button>
          {workflows.error && (
            <button type="button" onClick={workflows.reload}>
              Try again
            </button>
          )}
          <a class="button" href={`${home}/runs`}>
            Cancel
          </a>
        </div>
      </Form>
    </section>
  );
}
