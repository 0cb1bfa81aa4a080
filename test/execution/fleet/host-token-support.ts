import { expect } from 'vitest';
import { stringify } from 'yaml';
import { OWN_RUNNER } from '../../../lib/formats/protocol/checkout.ts';
import { HOST_TOKEN_CAPABILITY } from '../../../lib/formats/protocol/task-tokens.ts';
import { CI } from '../../tenants/hosts/support.ts';

export const BUILD = { 'runs-on': 'linux', steps: [{ run: 'make' }] };

export const workflowOf = (fields) =>
  stringify({ on: ['workflow_dispatch', 'pull_request', 'workflow_call'], jobs: { build: BUILD }, ...fields });

/** A runner that declares what Belfry's own does. */
export async function ownRunner(world, capabilities = [HOST_TOKEN_CAPABILITY]) {
  const runner = await world.runner();
  await runner.client.declare({ version: OWN_RUNNER, labels: ['linux'], capabilities }, { headers: runner.headers });
  return runner;
}

/** Pushes a workflow with these fields, and starts it. */
export async function startWorkflow(world, hub, fields = {}, files = {}) {
  await hub.push({ [CI]: workflowOf(fields), ...files });
  const run = await world.startRun({ workflow: CI });
  await world.settle();
  return run;
}

/** What a task without a host token has. */
export const belfryOnly = (world) => ({
  token: expect.stringMatching(/^bfj_/),
  server_url: world.url,
  api_url: `${world.url}/api/v1`,
  graphql_url: `${world.url}/api/graphql`,
});
