import { expect, it, vi } from 'vitest';
import { useServer, WAIT } from '../../support/server.ts';

const server = useServer({ BELFRY_ADMIN_TOKEN: 'the-admin-token' });
const workflow = (script) => `jobs:\n  build:\n    runs-on: any\n    steps:\n      - run: ${JSON.stringify(script)}\n`;

it('checks the commit out and runs its steps, with none of the settings of the server', async () => {
  await server.addRepo('good', { 'ci.yml': workflow('cat greeting; git rev-parse HEAD; env'), greeting: 'hello\n' });
  const { status, commit, logs } = await server.run('good', { workflow: 'ci.yml' });
  expect(status).toBe('success');
  expect(logs.build).toContain(`hello\n${commit}\n`);
  expect(logs.build).not.toMatch(/the-admin-token|BELFRY_TABLE|AWS_|node_modules/);
});

it('fails the run when a step fails', async () => {
  await server.addRepo('bad', { 'ci.yml': workflow('exit 3') });
  expect(await server.run('bad', { workflow: 'ci.yml' })).toMatchObject({
    status: 'failure',
    jobs: [{ steps: [{ status: 'failure' }] }],
  });
});

it('kills what a cancelled job started', async () => {
  await server.addRepo('slow', { 'ci.yml': workflow('sleep 600 & echo "pid $!"; wait') });
  const { id } = await server.api('POST', '/runs/acme/slow', { workflow: 'ci.yml' });
  const log = () =>
    fetch(`${server.url}/api/v1/runs/acme/slow/${id}/jobs/build/log`, {
      headers: { authorization: 'Bearer the-admin-token' },
    });
  const [, pid] = await vi.waitUntil(async () => /^pid (\d+)$/m.exec(await (await log()).text()), WAIT);
  await server.api('POST', `/runs/acme/slow/${id}/cancel`);
  await vi.waitFor(() => expect(() => process.kill(Number(pid), 0)).toThrow('ESRCH'), WAIT);
  expect((await server.finished('slow', id)).status).toBe('cancelled');
});
