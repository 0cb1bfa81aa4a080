// Records the checked-out code as a release. For format 2, in a checkout of that release:
//
//   npm run build && FORMAT=2 npx vitest run --config test/system/compat/record/vitest.config.ts
//
// Before that, add to scenario.ts whatever the release newly stores. Afterwards, copy construct.ts from the last
// format, and add the new types to it. A folder that exists is never recorded again.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { belfry } from '../../../apps/cli/support.ts';
import { useWorld } from '../../../support/world.ts';
import { describeCli } from '../support/cli.ts';
import { COMPAT_FOLDER } from '../support/fixtures.ts';
import { startHosts } from '../support/hosts.ts';
import { ask, finishWork, restoreInstallation } from '../support/installation.ts';
import { describeStack, synthesize } from '../support/stack.ts';
import { dumpStorage } from '../support/storage.ts';
import { playScenario } from './scenario.ts';

const format = `format-${process.env.FORMAT}`;
const world = useWorld();

beforeAll(() => {
  expect(format, 'set FORMAT to the number of the format').toMatch(/^format-\d+$/);
  mkdirSync(join(COMPAT_FOLDER, format));
});

it('records an installation, and what the API says of it', async () => {
  const hosts = await startHosts(world);
  const installation = await playScenario(world, hosts);
  const save = (name, value) => write(name, value, hosts.placeholders);
  const { items, objects, secrets, messages } = await dumpStorage(world);
  // It holds signed webhooks, so must stay byte for byte.
  write('installation.json', installation);
  save('pushes.jsonl', hosts.pushes);
  save('items.jsonl', items);
  save('objects.jsonl', objects);
  save('secrets.json', secrets);
  save('messages.jsonl', messages);

  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token };
  save('export.json', JSON.parse((await belfry('export', { env, fetch: world.fetch })).stdout));
  const replies = [];
  for await (const request of requests(installation)) {
    const reply = await ask(world, installation, request);
    // A download link is signed for this run's emulator.
    if (request.path.endsWith('/artifacts')) for (const artifact of reply.body) delete artifact.download_url;
    replies.push({ request, reply });
  }
  save('replies.jsonl', replies);
});

it('records how the release finishes its own work', async () => {
  const installation = await restoreInstallation(world, format);
  write('outcome.json', await finishWork(world, installation), installation.hosts.placeholders);
});

it('records the interfaces', async () => {
  write('openapi.json', await world.ok('GET', '/api/v1/openapi.json'));
  write('cli.jsonl', await describeCli());
  write('stack.json', describeStack(synthesize()));
});

async function* requests({ tokens }) {
  const list = (path) => ({ path: `/api/v1/${path}?per_page=100` });
  yield* ['audit', 'hosts', 'repos', 'schedules', 'runners', 'tokens', 'secrets/acme', 'variables/acme'].map(list);
  yield* ['secrets/acme/app', 'variables/acme/app'].map(list);
  yield* ['orgs/acme', 'schedules/forecast', 'repos/acme/app/workflows'].map((path) => ({ path: `/api/v1/${path}` }));
  for (const { repo, name } of await world.ok('GET', '/api/v1/schedules?per_page=100')) {
    yield list(`schedules/${repo.full_name}/${name}/fires`);
  }
  for (const { full_name: repo } of await world.ok('GET', '/api/v1/repos')) {
    yield list(`runs/${repo}`);
    for (const { id, number } of await world.runs(repo)) {
      const path = `/api/v1/runs/${repo}/${number}`;
      yield { path };
      if ((await world.ok('GET', `${path}/artifacts`)).length > 0) yield { path: `${path}/artifacts` };
      for (const job of (await world.run(id, repo)).jobs) {
        if (job.started_at) yield { path: `${path}/jobs/${job.id}/log` };
      }
    }
  }
  for (const as of Object.keys(tokens)) {
    yield { as, path: '/api/v1/user' };
    yield { as, path: '/api/v1/orgs/acme' };
    yield { as, path: '/api/v1/repos/acme/site' };
  }
  yield { method: 'POST', path: '/api/v1/redrive', body: { dry_run: true } };
}

function write(name, value, placeholders = {}) {
  let text = name.endsWith('.jsonl') ? value.map((line) => JSON.stringify(line)).join('\n') : outline(value);
  for (const [placeholder, actual] of Object.entries(placeholders)) text = text.replaceAll(actual, placeholder);
  writeFileSync(join(COMPAT_FOLDER, format, name), `${text}\n`);
}

/** JSON with a line for each entry of its first two levels, which keeps a file short and a search in it useful. */
function outline(value, indent = '') {
  if (indent.length === 4 || typeof value !== 'object' || value === null) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([key, entry]) => `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${outline(entry, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}
