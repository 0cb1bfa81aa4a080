import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { JOB_TOKEN_SECRET } from '../../../lib/formats/protocol/task-tokens.ts';
import { WORKFLOW } from '../../support/world.ts';

export function tempFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'belfry-checkout-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** A gzipped tar of `[path, content]` and `[path, { target }]`, under one top folder. */
export function tarOf(entries) {
  const blocks = entries.flatMap(([name, content]) => {
    const body = Buffer.from(content.target ? '' : content);
    const kind = content.target ? { type: 'SymbolicLink', linkpath: content.target } : { type: 'File' };
    const header = new Header({ path: `top/${name}`, size: body.length, mode: 0o755, mtime: new Date(0), ...kind });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]), { level: 1 });
}

/** Gives the world's host an API, and adds `acme/app` with one job of these steps. */
export async function hostedRepo(world, { steps = [{ run: 'make' }], app = false, cloneUrl, cloneToken } = {}) {
  const seen = { minted: [], revoked: [], archives: 0, archive: tarOf([['src/a.txt', 'from the archive']]) };
  const describe = world.host.describe.bind(world.host);
  world.host.describe = async (repo) => ({
    ...(await describe(repo)),
    cloneUrl: cloneUrl ?? 'https://git.example.com/acme/app.git',
  });
  world.host.api = {
    setStatus: async () => undefined,
    async archive() {
      seen.archives++;
      const size = 2 ** 20;
      const starts = Array.from({ length: Math.ceil(seen.archive.length / size) }, (_, index) => index * size);
      return ReadableStream.from(starts.map((start) => seen.archive.subarray(start, start + size)));
    },
    readTokens: app && {
      mint: async () => `minted-${seen.minted.push(`minted-${seen.minted.length + 1}`)}`,
      revoke: async (token) => void seen.revoked.push(token),
    },
  };
  const workflow = { on: 'workflow_dispatch', jobs: { build: { 'runs-on': 'linux', steps } } };
  await world.addRepo('acme/app', { [WORKFLOW]: stringify(workflow) });
  if (cloneToken) await world.ok('PATCH', '/api/v1/repos/acme/app', { clone_token: cloneToken });
  return seen;
}

export async function startJob(world) {
  const run = await world.startRun();
  await world.settle();
  const runner = await world.runner();
  const task = await runner.fetch();
  const jobToken = task.secrets[JOB_TOKEN_SECRET] ?? task.context.token;
  return { run, runner, task, grant: () => world.api('GET', '/api/actions/checkout', undefined, jobToken) };
}

/** Puts the world on loopback for real processes, and delivers its messages after each request. */
export async function listen(world) {
  const server = createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const body = method === 'GET' ? undefined : Buffer.concat(await incoming.toArray());
    const reply = await world.fetch(world.url + url, { method, headers, body });
    await world.settle();
    outgoing.writeHead(reply.status, Object.fromEntries(reply.headers)).end(Buffer.from(await reply.arrayBuffer()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.url = `http://127.0.0.1:${server.address().port}`;
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
}
