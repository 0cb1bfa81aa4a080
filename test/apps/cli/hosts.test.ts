import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterAll, describe, expect, test } from 'vitest';
import { findHostConfig } from '../../../lib/tenants/hosts/store.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry, scripted } from './support.ts';

const cwd = mkdtempSync(join(tmpdir(), 'belfry-hosts-'));
writeFileSync(join(cwd, 'token.txt'), '\uFEFFsesame \r\n', 'utf16le');
afterAll(() => rmSync(cwd, { recursive: true }));

describe('against the API', () => {
  const world = useWorld();
  const cli = (line, ...input) => {
    const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_REPO: 'acme/app' };
    return belfry(line, { env, cwd, fetch: world.fetch, stdin: Readable.from(input) });
  };

  test('a host is added, changed, listed and removed', async () => {
    const added = await cli('add host --name lab --type gitlab --token-file token.txt');
    const { token, webhook_secret } = await findHostConfig(world.context, 'lab');
    expect(token).toBe('sesame');
    expect(added.stdout).toContain(`Webhook secret:  ${webhook_secret}`);
    await cli('update host --name lab --webhook-secret-file -', 'piped\n');
    expect(await findHostConfig(world.context, 'lab')).toMatchObject({ token, webhook_secret: 'piped' });
    await cli('update host --name lab --sign-in true');
    expect((await cli('get hosts')).stdout).toMatch(
      /^lab +gitlab +https:\/\/gitlab.com +token +yes +\S+\/webhooks\/lab$/m,
    );
    expect(await cli('view host --name lab')).toMatchObject({
      code: 0,
      stdout: expect.not.stringMatching(/sesame|piped/),
    });
    expect((await cli('remove host --name lab')).stdout).toBe('host lab deleted\n');
  });

  test('a schedule that relies on the default workflow says so', async () => {
    await world.addRepo();
    expect((await cli('add schedule -n a -e @daily')).stderr).toContain('.vela.yml, the default');
    expect((await cli('update schedule -n a -e @weekly')).stderr).toContain('.vela.yml, the default');
    expect((await cli(`update schedule -n a -w ${WORKFLOW}`)).stderr).toBe('');
    expect((await cli('update schedule -n a --pause')).stderr).toBe('');
    expect((await cli('get schedules')).stdout).toMatch(/SOURCE.*\n.* api /);
  });
});

test.each([
  ['add host -n a -t github --token-file sesame', '--token-file: Cannot read the file (ENOENT)'],
  ['add host -n a -t github --token-file -', 'Standard input is empty'],
  ['add host -n a -t github --token-file - --webhook-secret-file -', 'Only one'],
  ['add host -n a -t github --url=', '--url is required'],
  ['update host -n a', 'Nothing to change'],
  ['update repo -r a/b --no-clone-token --clone-token-file x', 'cannot be used with'],
  ['update schedule -r a/b -n c --target moon', 'runners, host'],
])('%s is refused', async (line, cause) => {
  const { code, stderr, requests } = await scripted(line, () => Response.json({}));
  expect([code, stderr, requests]).toEqual([1, expect.stringContaining(cause), []]);
  expect(stderr).not.toContain('sesame');
});

const repo = (fields) => () => Response.json({ active: true, state: 'ok', problems: [], repo: {}, ...fields });

test.each([
  ['add repo -r a/b --host lab --path a/sub/b', { org: 'a', name: 'b', host: 'lab', path: 'a/sub/b' }],
  [
    'update repo -r a/b --run-workflows false --fork-pull-requests true',
    { run_workflows: false, fork_pull_requests: true },
  ],
  ['update repo -r a/b --no-clone-token', { clone_token: null }],
  [['update', 'repo', '-r', 'a/b', '--clone-token-file', join(cwd, 'token.txt')], { clone_token: 'sesame' }],
  ['update schedule -r a/b -n c --target host', { target: 'host' }],
])('only what was given is sent (%#)', async (line, body) => {
  const { code, requests } = await scripted(line, repo());
  expect([code, requests[0].body]).toEqual([0, body]);
});

const problem = (severity) => ({ problems: [{ file: 'ci.yml', line: 3, column: 5, severity, message: 'Odd\x1b[2J' }] });

test.each([
  ['sync', problem('error'), 1, 'ci.yml:3:5: error: Odd\\u001b[2J\n'],
  ['sync', problem('warning'), 0, 'ci.yml:3:5: warning:'],
  ['view', problem('error'), 0, 'ci.yml:3:5: error:'],
  ['sync', { sync_error: 'no answer' }, 1, 'no answer'],
  ['view', { state: 'archived' }, 0, 'archived'],
])('%s repo shows what is wrong (%#)', async (verb, fields, code, shown) => {
  expect(await scripted(`${verb} repo -r a/b`, repo(fields))).toMatchObject({
    code,
    stdout: expect.stringContaining(shown),
  });
});

test('a forwarded fire links to its build', async () => {
  const fire = { scheduled_for: 60, outcome: 'forwarded', link: 'https://git.example.com/runs/1' };
  const { stdout } = await scripted('get fires -r a/b -n c', () => Response.json([fire]));
  expect(stdout).toMatch(/forwarded +https:\/\/git.example.com\/runs\/1$/m);
});
