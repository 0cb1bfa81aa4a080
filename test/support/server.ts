import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, vi } from 'vitest';
import { systemClock } from '../../lib/base/clock.ts';
import { adminApi } from '../../lib/apps/local/admin-api.ts';
import { serve } from '../../lib/apps/local/serve.ts';

/** One real `belfry serve` for a test file: real git, real queues, its own runner, and so a clock that really runs. */
export function useServer(env = {}) {
  let skipped = 0;
  const clock = { now: () => Date.now() + skipped, sleepUntil: (time) => systemClock.sleepUntil(time - skipped) };
  const self = {
    /** Sets the server's clock forward to two seconds before a full minute. */
    skipToMinuteEnd() {
      skipped += (118_000 - (clock.now() % 60_000)) % 60_000;
    },

    /** Makes a git repo of these files, and adds it as `acme/<name>`. */
    async addRepo(name, files) {
      const url = commitFiles(join(self.dir, 'repos', name), files);
      return self.api('POST', '/repos', { org: 'acme', name, host: 'git', url });
    },

    /** Waits for a run to end, and answers with it and its jobs' logs. */
    async finished(name, id) {
      const path = `/runs/acme/${name}/${id}`;
      const run = await vi.waitUntil(() => self.api('GET', path).then((run) => run.finished_at > 0 && run), WAIT);
      const headers = { authorization: `Bearer ${self.adminToken}` };
      const read = async ({ id }) => [
        id,
        await (await fetch(`${self.url}/api/v1${path}/jobs/${id}/log`, { headers })).text(),
      ];
      return { ...run, logs: Object.fromEntries(await Promise.all(run.jobs.map(read))) };
    },

    async run(name, body) {
      return self.finished(name, (await self.api('POST', `/runs/acme/${name}`, body)).id);
    },
  };
  beforeAll(async () => {
    self.dir = mkdtempSync(join(tmpdir(), 'belfry-e2e-'));
    const options = { port: 0, dataDir: join(self.dir, 'data'), runner: true, clock, print: () => undefined };
    Object.assign(self, await serve({ ...options, env: { PATH: process.env.PATH, ...env } }));
    self.api = adminApi(self.url, self.adminToken);
  });
  afterAll(async () => {
    await self.stop();
    rmSync(self.dir, { recursive: true });
  });
  return self;
}

export const WAIT = { timeout: 55_000, interval: 100 };

export function commitFiles(dir, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: dir });
  git('init', '--quiet', '--initial-branch=main');
  git('add', '--all');
  git('commit', '--quiet', '--no-gpg-sign', '--message=Test');
  return dir;
}
