/**
 * Makes one commit on a new branch, through a host's API. The branch appears only once it has the whole commit, so a
 * branch that exists never needs repair.
 */
import { isUtf8 } from 'node:buffer';
import type { FileChange } from '../../../../formats/adopt/model.ts';
import type { HostFile, HostRepo } from '../../host-access/access.ts';
import type { PersonalClient } from '../../host-access/client.ts';

export interface NewCommit {
  branch: string;
  /** The commit at which `files` were read. */
  parent: string;
  files: HostFile[];
  changes: FileChange[];
  message: string;
}

export function commitToNewBranch(client: PersonalClient, repo: HostRepo, commit: NewCommit): Promise<void> {
  return client.type === 'github' ? commitOnGitHub(client, repo, commit) : commitOnGitea(client, repo, commit);
}

async function commitOnGitHub(client: PersonalClient, { route }: HostRepo, commit: NewCommit): Promise<void> {
  const create = async (kind: string, json: object): Promise<string> =>
    (await client.call<{ sha: string }>('POST', `${route}/git/${kind}`, json)).sha;
  const entries: object[] = [];
  for (const { path, after } of commit.changes) {
    const entry = { path, mode: '100644', type: 'blob' };
    if (!after) entries.push({ ...entry, sha: null });
    // GitHub allows few writes an hour, so text goes in the tree's own request.
    else if (isUtf8(after)) entries.push({ ...entry, content: Buffer.from(after).toString() });
    else entries.push({ ...entry, sha: await create('blobs', { content: base64(after), encoding: 'base64' }) });
  }
  const parent = await client.call<{ tree: { sha: string } }>('GET', `${route}/git/commits/${commit.parent}`);
  const tree = await create('trees', { base_tree: parent.tree.sha, tree: entries });
  const sha = await create('commits', { message: commit.message, tree, parents: [commit.parent] });
  await client.send({ method: 'POST', path: `${route}/git/refs`, json: { ref: `refs/heads/${commit.branch}`, sha } });
}

/** The branch starts at the present head. Gitea refuses the commit if one of its files has changed since it was read. */
async function commitOnGitea(client: PersonalClient, repo: HostRepo, commit: NewCommit): Promise<void> {
  const files = commit.changes.map(({ path, before, after }) => {
    const sha = commit.files.find((file) => file.path === path)?.blob;
    if (!after) return { operation: 'delete', path, sha };
    return { operation: before ? 'update' : 'create', path, sha, content: base64(after) };
  });
  const json = { branch: repo.defaultBranch, new_branch: commit.branch, message: commit.message, files };
  await client.send({ method: 'POST', path: `${repo.route}/contents`, json });
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64');
}
