import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { afterEach, beforeEach, vi } from 'vitest';
import { downloadArtifact } from '../../../lib/apps/runner/builtins/artifacts-download.ts';
import { mergeArtifacts } from '../../../lib/apps/runner/builtins/artifacts-merge.ts';
import { uploadArtifact } from '../../../lib/apps/runner/builtins/artifacts-upload.ts';
import { runKey } from '../../../lib/platform/keys.ts';

const realFetch = fetch;

/** Calls the built-in actions as the steps of a running job, which `startJob` replaces. `ref` may be among the inputs. */
export function useSteps(world) {
  const self = {
    async startJob({ repo, fork } = {}) {
      const run = await world.startRun({}, repo);
      await world.settle();
      if (fork) await world.context.table.update(runKey(run.id), { set: { untrusted: true } });
      const runner = await world.runner();
      const task = await runner.fetch();
      return (self.job = { run, runner, task, token: task.secrets.GITHUB_TOKEN });
    },
    write(file, content) {
      fs.mkdirSync(dirname(join(self.workspace, file)), { recursive: true });
      fs.writeFileSync(join(self.workspace, file), content);
    },
    call: ({ ref = 'v4', ...inputs } = {}) => ({
      inputs,
      ref,
      workspace: self.workspace,
      temp: self.temp,
      serverUrl: world.url,
      jobToken: self.job.token,
      clock: world.clock,
      signal: new AbortController().signal,
      log: (line) => self.lines.push(line),
    }),
    upload: (inputs) => uploadArtifact(self.call(inputs)),
    merge: (inputs) => mergeArtifacts(self.call(inputs)),
    /** Uploads an artifact with these files, by path. */
    uploadFiles(name, files, inputs) {
      const path = relative(self.workspace, fs.mkdtempSync(join(self.workspace, 'upload-')));
      for (const [file, content] of Object.entries(files)) self.write(join(path, file), content);
      return self.upload({ name, path, 'include-hidden-files': 'true', ...inputs });
    },
    /** Downloads into `got`, beside the workspace, and returns the paths of all files there. */
    async download(inputs) {
      const { 'download-path': target } = await downloadArtifact(self.call({ path: '../got', ...inputs }));
      if (!fs.existsSync(target)) return [];
      const entries = fs.readdirSync(target, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
      return entries.map((each) => relative(target, join(each.parentPath, each.name))).sort();
    },
    /** Downloads into an empty folder, and returns the files' texts by path. */
    async contents(inputs) {
      fs.rmSync(join(self.dir, 'got'), { recursive: true, force: true });
      return Object.fromEntries((await self.download(inputs)).map((file) => [file, String(self.got(file))]));
    },
    got: (file) => fs.readFileSync(join(self.dir, 'got', file)),
    listed: async () =>
      (await world.ok('GET', `/api/v1/runs/acme/app/${self.job.run.id}/artifacts`)).map(({ name }) => name).sort(),
  };

  beforeEach(async () => {
    vi.stubGlobal('fetch', (url, init) => (new URL(url).origin === world.url ? world.fetch : realFetch)(url, init));
    self.dir = fs.mkdtempSync(join(tmpdir(), 'artifacts-test-'));
    self.temp = fs.mkdtempSync(join(tmpdir(), 'artifacts-temp-'));
    self.workspace = join(self.dir, 'work [1]');
    self.lines = [];
    fs.mkdirSync(self.workspace);
    await world.addRepo();
    await self.startJob();
  });
  afterEach(() => {
    vi.unstubAllGlobals();
    for (const folder of [self.dir, self.temp]) fs.rmSync(folder, { recursive: true });
  });
  return self;
}
