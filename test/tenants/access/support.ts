import { createClient } from '@connectrpc/connect';
import { createConnectTransport } from '@connectrpc/connect-web';
import { RunnerService } from '../../../lib/formats/protocol/runner_pb.ts';
import { sortableNumber } from '../../../lib/platform/aws/table.ts';
import { nextNumber } from '../../../lib/platform/indexes.ts';
import { Forge } from '../hosts/forge.ts';
import { gitea } from '../hosts/gitea-dialect.ts';

export const mint = (world, fields) => world.ok('POST', '/api/v1/tokens', { name: 'ci', ...fields });

/** A function that calls the API, below /api/v1, with a new token. */
export async function holder(world, fields) {
  const { token } = await mint(world, fields);
  return callerWith(world, token);
}

export const callerWith = (world, token) => (method, path, body) => world.api(method, `/api/v1${path}`, body, token);

export async function exchange(world, token) {
  const reply = await world.fetch(`${world.url}/authenticate/token`, { method: 'POST', headers: { token } });
  return { status: reply.status, ...(await reply.json()) };
}

export async function addForge(world, fields) {
  const forge = await new Forge(gitea, world.clock).start();
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...gitea.config(forge), ...fields });
  return forge;
}

export async function addForgeRepo(world, forge, path) {
  const [org, name] = path.split('/');
  const repo = forge.create(path);
  await world.ok('POST', '/api/v1/repos', { org, name, host: 'forge' });
  return repo;
}

export function runnerClient(world) {
  const baseUrl = `${world.url}/api/actions`;
  return createClient(RunnerService, createConnectTransport({ baseUrl, useBinaryFormat: true, fetch: world.fetch }));
}

/** An entry in the first repo's audit log, as they were stored before entries had an outcome. */
export async function storeEarlyEntry(world, { details = {}, ...fields }) {
  const { table } = world.context;
  const id = await nextNumber(table, { pk: 'counter#audit', sk: 'counter' });
  const entry = { id, at: world.time, org: 'acme', repoId: 1, actor: 'somebody', target: '', ...fields };
  await table.put({
    pk: 'audit#repo#1',
    sk: sortableNumber(id),
    ...entry,
    details: JSON.stringify(details),
    expiresAt: 2e9,
  });
}
