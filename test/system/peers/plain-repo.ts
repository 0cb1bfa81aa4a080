// The benchmark of caches uses this file too, outside Vitest.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bareEnvironment, execute } from './processes.ts';

/** Makes a git repository of these files in `folder`, and adds it to Belfry as `acme/app`. */
export async function addPlainRepo(belfry, folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  const git = (...args) => execute('git', [...identity, ...args], { cwd: folder, env: bareEnvironment(folder) });
  await git('init', '--quiet', '--initial-branch=main');
  await git('add', '--all');
  await git('commit', '--quiet', '--message=Test');
  await belfry.api('POST', '/repos', { org: 'acme', name: 'app', host: 'git', url: folder });
}
