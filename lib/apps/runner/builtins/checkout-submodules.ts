/** Checks out submodules one level at a time, so that each URL is looked at before git fetches from it. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { errorMessage, InvalidInput, TooLarge } from '../../../base/errors.ts';
import { retryFetch } from '../git.ts';
import { ProcessFailed } from '../process.ts';
import type { BuiltinCall } from './call.ts';
import type { GitAccess } from './checkout-access.ts';
import type { CheckoutPlan } from './checkout-inputs.ts';
import { httpBaseOf, isHttpUrl, parseSshUrl } from './checkout-urls.ts';

const MAX_SUBMODULES = 1000;

/** Returns the folders of the submodules that were checked out. */
export async function checkOutSubmodules(plan: CheckoutPlan, access: GitAccess, call: BuiltinCall): Promise<string[]> {
  const folders: string[] = [];
  let count = 0;

  async function checkOutLevel(parent: string, upstream?: string): Promise<void> {
    const urls = await registerSubmodules(parent, upstream, access);
    if (urls.size === 0) return;
    count += urls.size;
    if (count > MAX_SUBMODULES) throw new TooLarge(`The repo has more than ${MAX_SUBMODULES} submodules.`);
    for (const [name, url] of urls) await prepareUrl(name, url, access, call);
    await update(parent, plan, access, call);
    const paths = await access.read(parent, ['submodule', '--quiet', 'foreach', String.raw`printf '%s\0' "$sm_path"`]);
    for (const path of paths.split('\0').filter(Boolean)) {
      const folder = join(parent, path);
      folders.push(folder);
      if (plan.submodules === 'recursive' && existsSync(join(folder, '.gitmodules'))) await checkOutLevel(folder);
    }
  }

  await checkOutLevel(plan.folder, access.source.upstream);
  return folders;
}

/** Has git resolve the URLs in `.gitmodules`, and returns them by the submodule's name. */
async function registerSubmodules(
  parent: string,
  upstream: string | undefined,
  access: GitAccess,
): Promise<Map<string, string>> {
  // A relative URL means a neighbour of the real repo, and not of Belfry's copy.
  const settings = upstream ? { 'remote.origin.url': upstream } : undefined;
  await access.git(parent)(['submodule', '--quiet', 'init'], settings);
  await access.git(parent)(['submodule', '--quiet', 'sync'], settings);
  const entries = (await access.read(parent, ['config', '--local', '--null', '--list'])).split('\0');
  const urls = new Map<string, string>();
  for (const entry of entries) {
    const [, name, url] = /^submodule\.([^\n]+)\.url\n(.*)$/s.exec(entry) ?? [];
    if (name && url !== undefined && !entries.includes(`submodule.${name}.update\nnone`)) urls.set(name, url);
  }
  return urls;
}

/** Without a key, an SSH URL is fetched over HTTP. A URL that names a folder of this machine is refused. */
async function prepareUrl(name: string, url: string, access: GitAccess, { github }: BuiltinCall): Promise<void> {
  if (isHttpUrl(url) || url.startsWith('git://')) return;
  const ssh = parseSshUrl(url);
  if (!ssh) {
    throw new InvalidInput(
      `The submodule ${JSON.stringify(name)} is at ${JSON.stringify(url)}, which is not on a server. ` +
        'Give it an HTTP or SSH URL in .gitmodules.',
    );
  }
  const { server, isOwn, ssh: identity } = access.source;
  if (identity) return;
  const isHostsSshName = isOwn && ssh.hostname === parseSshUrl(github('ssh_url'))?.hostname;
  await access.rewrite(ssh.prefix, `${isHostsSshName && server ? server : httpBaseOf(ssh, server)}/`);
}

async function update(parent: string, { depth }: CheckoutPlan, access: GitAccess, call: BuiltinCall): Promise<void> {
  const args = ['submodule', 'update', '--force', ...(depth > 0 ? [`--depth=${depth}`] : [])];
  try {
    await retryFetch(call, () => access.git(parent)(args));
  } catch (cause) {
    throw new ProcessFailed(
      `A submodule could not be fetched. A private one needs a "token" or an "ssh-key" that can read it. ${errorMessage(cause)}`,
      { cause },
    );
  }
}
