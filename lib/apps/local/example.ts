import { existsSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { devNull } from 'node:os';
import { dirname, join } from 'node:path';
import { NotFound } from '../../base/errors.ts';
import type { ScheduleJson } from '../../server/api/shapes.ts';
import type { AdminApi } from './admin-api.ts';
import { runGit } from './git.ts';

const WORKFLOW_PATH = '.belfry/workflows/hello.yml';
const WORKFLOW = `name: Hello
on: workflow_dispatch

jobs:
  ring:
    runs-on: self-hosted
    env:
      GREETING: Hello from Belfry
    steps:
      - name: Greet
        run: echo "$GREETING. It is $(date -u +%T) UTC."
      - name: Show the commit
        run: git log -1 --format='Building %h, "%s"'
`;

/** Creates whichever of the example's git repository, repo and schedule is missing. Edits to them are left alone. */
export async function ensureExample(api: AdminApi, dataDir: string): Promise<ScheduleJson> {
  const url = join(dataDir, 'example');
  if (!existsSync(url)) await createRepository(url);
  const ensure = <T>(collection: string, name: string, body: object): Promise<T> =>
    api<T>('GET', `${collection}/${name}`).catch((error: unknown) => {
      if (error instanceof NotFound) return api<T>('POST', collection, body);
      throw error;
    });
  await ensure('/repos', 'example/hello', { org: 'example', name: 'hello', host: 'git', url });
  const schedule = { name: 'every-minute', entry: '* * * * *', workflow: WORKFLOW_PATH };
  return ensure<ScheduleJson>('/schedules/example/hello', schedule.name, schedule);
}

async function createRepository(dir: string): Promise<void> {
  const draft = `${dir}.new`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(dirname(join(draft, WORKFLOW_PATH)), { recursive: true });
  await writeFile(join(draft, WORKFLOW_PATH), WORKFLOW);
  // The user's git configuration is ignored, since it may require signatures, run hooks or name no author.
  const env = { GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1' };
  const git = (...args: string[]): Promise<unknown> => runGit(['-C', draft, ...args], { env });
  await git('init', '--initial-branch=main');
  await git('add', '--force', '.');
  await git('-c', 'user.name=Belfry', '-c', 'user.email=belfry@localhost', 'commit', '--message=Say hello');
  await rename(draft, dir);
}
