/** Replaces actions/download-artifact. This function runs on a stock runner: see the rules in ../stock-scripts.ts. */
import type { Toolkit } from './toolkit.ts';

export async function downloadArtifact(toolkit: Toolkit): Promise<void> {
  const { fs, path, routes, rules, input, isTrue, setOutput, warn, run, callServer, archive } = toolkit;
  const target = toolkit.resolvePath(input('path') || (rules.pathDefaultsToName ? input('name') : ''));
  const ids = input('artifact-ids')
    .split(/[\s,]+/)
    .filter(Boolean);
  if (input('name') && ids.length > 0) throw new Error('Give the input "name" or "artifact-ids", not both.');
  if (/[[{(\\]|^[!#]/.test(input('pattern'))) {
    throw new Error('On this runner, "pattern" may hold only the wildcards * and ?.');
  }

  // The server lists the newest first. They are returned oldest first, so that a merge keeps the newest of each file.
  async function findArtifacts(): Promise<{ id?: number; name: string }[]> {
    if (input('name')) return [{ name: input('name') }];
    const { artifacts } = await callServer<{ artifacts: { id: number; name: string }[] }>(routes.list);
    if (ids.length > 0) return artifacts.filter(({ id }) => ids.includes(String(id))).reverse();
    const wildcards = input('pattern')
      .replace(/[.+^$|)}\]]/g, '\\$&')
      .replace(/\?/g, '.')
      .replace(/\*+/g, '.*');
    const pattern = new RegExp(`^${wildcards || '.*'}$`);
    return artifacts.filter(({ name }) => pattern.test(name)).reverse();
  }

  const found = await findArtifacts();
  const missing = ids.filter((id) => !found.some((each) => String(each.id) === id));
  if (missing.length > 0) {
    const message = `This run has no artifact with the id ${missing.join(', ')}.`;
    if (found.length === 0) throw new Error(message);
    warn(message);
  }
  if (found.length === 0) warn('This run has no artifact that matches.');

  const isFlat = input('name') || isTrue('merge-multiple') || (rules.flattensOnlyMatch && found.length === 1);
  for (const { name } of found) {
    const route = `${routes.download}?name=${encodeURIComponent(name)}`;
    const grant = await callServer<{ url: string; sha256: string }>(route);
    await toolkit.downloadArchive(grant.url);
    const sha256 = await toolkit.hashArchive();
    if (sha256 !== grant.sha256) throw new Error(`The artifact "${name}" does not match its checksum.`);
    const cwd = isFlat ? target : path.join(target, name);
    fs.mkdirSync(cwd, { recursive: true });
    run('tar', ['-xzf', archive, '--no-same-owner'], { cwd });
    console.log(`Downloaded "${name}" to ${cwd}`);
  }
  setOutput('download-path', target);
}
