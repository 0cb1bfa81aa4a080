import { isObject } from '../../formats/workflow/json.ts';
import type { Json } from '../../formats/workflow/model.ts';

/** The run's page in the console. Without Belfry's address it is only a path. */
export function runLink(serverUrl: string | undefined, repoName: string, runId: number): string {
  return `${serverUrl ?? ''}/${repoName}/runs/${runId}`;
}

/**
 * Belfry learns its own address only from requests, and a repo may not have had one yet. A `workflow_run.html_url` that
 * is only a path for that reason gets the address at which the job's runner has reached Belfry.
 */
export function withFullRunLink(github: Record<string, Json>, serverUrl: string): Record<string, Json> {
  const { event } = github;
  if (!isObject(event) || !isObject(event.workflow_run)) return github;
  const link = event.workflow_run.html_url;
  if (typeof link !== 'string' || !link.startsWith('/')) return github;
  return { ...github, event: { ...event, workflow_run: { ...event.workflow_run, html_url: serverUrl + link } } };
}

/**
 * A stock runner writes a number with 15 significant digits, and a run's id has 16. As text, the id of the run that a
 * `workflow_run` follows reaches `run-id` whole, and still equals the number in a comparison.
 */
export function withRunIdAsText(github: Record<string, Json>): Record<string, Json> {
  const { event } = github;
  if (!isObject(event) || !isObject(event.workflow_run) || typeof event.workflow_run.id !== 'number') return github;
  return { ...github, event: { ...event, workflow_run: { ...event.workflow_run, id: String(event.workflow_run.id) } } };
}
