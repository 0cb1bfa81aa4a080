import { createHash } from 'node:crypto';
import { NotFound, TooLarge, Unavailable } from '../../lib/base/errors.ts';
import { branchNames } from '../../lib/tenants/hosts/branches.ts';

/** A git host without git, for tests that are about something else. */
export class MemoryHost {
  down = false;
  #refs = new Map();
  #commits = new Map();

  /** Commits files on top of a branch; `undefined` removes one. */
  push(repo, files, branch = 'main') {
    const refs = this.#refs.get(repo) ?? new Map();
    const parent = refs.get(`refs/heads/${branch}`);
    const tree = { ...this.#commits.get(parent), ...files };
    const commit = createHash('sha1')
      .update(JSON.stringify([parent, tree]))
      .digest('hex');
    this.#commits.set(commit, tree);
    this.#refs.set(repo, refs.set(`refs/heads/${branch}`, commit));
    return commit;
  }

  tag(repo, name, commit) {
    this.#refs.get(repo).set(`refs/tags/${name}`, commit);
  }

  deleteBranch(repo, branch) {
    this.#refs.get(repo).delete(`refs/heads/${branch}`);
  }

  #refsOf({ org, name }) {
    if (this.down) throw new Unavailable('the host is down');
    const refs = this.#refs.get(`${org}/${name}`);
    if (!refs) throw new NotFound(`the host has no repo ${org}/${name}`);
    return refs;
  }

  async describe(repo) {
    this.#refsOf(repo);
    return { path: repo.path, archived: false, defaultBranch: 'main', link: `memory://${repo.org}/${repo.name}` };
  }

  async resolve(repo, ref) {
    return this.#refsOf(repo).get(ref);
  }

  async listBranches(repo, prefix) {
    return branchNames([...this.#refsOf(repo).keys()], prefix);
  }

  async readFile(repo, commit, path, maxBytes) {
    this.#refsOf(repo);
    const content = this.#commits.get(commit)?.[path];
    if (content?.length > maxBytes) throw new TooLarge(`${path} is larger than ${maxBytes} bytes`);
    return content === undefined ? undefined : Buffer.from(content);
  }

  async listFiles(repo, commit, folder) {
    this.#refsOf(repo);
    const files = Object.entries(this.#commits.get(commit));
    const paths = files.flatMap(([path, content]) =>
      content !== undefined && path.startsWith(`${folder}/`) ? [path] : [],
    );
    const entry = (path) => ({
      name: path.slice(folder.length + 1),
      blob: createHash('sha1').update(this.#commits.get(commit)[path]).digest('hex'),
    });
    return paths.length > 0 ? paths.map(entry) : undefined;
  }
}
