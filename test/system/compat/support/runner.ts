import { parse } from 'yaml';

/** One call of the runner protocol, in its JSON form, so that the field names on the wire are pinned too. */
export async function callRunnerService(world, method, body, credentials = {}) {
  const reply = await world.fetch(`${world.url}/api/actions/runner.v1.RunnerService/${method}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...credentials },
    body: JSON.stringify(body),
  });
  if (!reply.ok) throw new Error(`${method}: ${reply.status} ${await reply.text()}`);
  return reply.json();
}

/** Answers with the headers that the new runner authenticates with. */
export async function register(world, token, name, labels) {
  const { runner } = await callRunnerService(world, 'Register', { name, token, labels });
  return { 'x-runner-uuid': runner.uuid, 'x-runner-token': runner.token };
}

export function connectRunner(world, credentials) {
  const call = (method, body) => callRunnerService(world, method, body, credentials);
  return {
    fetch: async () => (await call('FetchTask', {})).task,
    log: (id, index, lines, noMore) =>
      call('UpdateLog', { taskId: id, index, rows: lines.map((content) => ({ content })), noMore }),
    report: (id, result, outputs) => call('UpdateTask', { state: { id, result: `RESULT_${result}` }, outputs }),
  };
}

/** What a job is told, without what is made anew for each hand-out. */
export function describeTask({ context, secrets, vars, needs, workflowPayload }) {
  const [job] = Object.values(parse(Buffer.from(workflowPayload, 'base64').toString()).jobs);
  const { repository, run_id, run_attempt, event_name, ref, sha, event } = context;
  return {
    name: `${repository} ${run_id} ${job.name}`,
    context: { run_attempt, event_name, ref, sha, inputs: event.inputs, schedule: event.schedule },
    secrets: Object.fromEntries(Object.entries(secrets).filter(([name]) => !/^GIT(HUB|EA)_TOKEN$/.test(name))),
    vars,
    needs,
  };
}
