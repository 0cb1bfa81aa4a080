import { createHash } from 'node:crypto';
import { appendFile, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { gitIn, readGit, type Git } from '../git.ts';
import type { Variables } from '../variables.ts';
import type { BuiltinCall } from './call.ts';
import type { SshIdentity } from './checkout-inputs.ts';
import type { GitSource, Login } from './checkout-source.ts';

/** Workflows that were written for GitHub count on its published host key being known. */
const GITHUB_HOST_KEY = 'github.com ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl';

/**
 * Runs git with the credentials of one checkout. They lie in a folder outside the workspace, so that an artifact of the
 * whole workspace does not include them, and they never appear in a command line.
 */
export class GitAccess {
  readonly source: GitSource;
  readonly #call: BuiltinCall;
  readonly #folder: string;
  readonly #config: string;
  readonly #protocols: string;

  /** A later checkout into the same folder replaces the credentials of an earlier one. */
  constructor(source: GitSource, checkoutFolder: string, call: BuiltinCall) {
    this.source = source;
    // If the machine has LFS turned on, git would otherwise download from wherever the commit says, unasked.
    this.#call = { ...call, env: { ...call.env, GIT_LFS_SKIP_SMUDGE: '1' } };
    this.#folder = join(call.temp, `git-${createHash('sha256').update(checkoutFolder).digest('hex').slice(0, 32)}`);
    this.#config = join(this.#folder, 'config');
    // Never `file`, with which a submodule could read the machine's repos, nor `ssh` with the machine's own keys.
    this.#protocols = source.ssh ? 'http:https:git:ssh' : 'http:https:git';
  }

  async open(): Promise<void> {
    await this.remove();
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    const { logins, ssh } = this.source;
    let config = ssh ? await this.#saveSshKey(ssh) : '';
    for (const [index, login] of logins.entries()) config += await this.#saveLogin(login, `login-${index}`);
    await this.#save('config', config);
  }

  git(folder: string, variables?: Variables): Git {
    const git = gitIn(folder, { ...this.#call, env: { ...this.#call.env, ...variables } }, this.#protocols);
    return (args, settings) => git(args, { 'include.path': this.#config, ...settings });
  }

  read(folder: string, args: string[]): Promise<string> {
    return readGit(folder, this.#call, args, {
      protocols: this.#protocols,
      settings: { 'include.path': this.#config },
    });
  }

  /** Makes git fetch URLs that start with `prefix` from `base` instead. */
  async rewrite(prefix: string, base: string): Promise<void> {
    await appendFile(this.#config, `[url ${quote(base)}]\n\tinsteadOf = ${quote(prefix)}\n`);
  }

  /** Lets later steps use the credentials in this repo or submodule. Git ignores the entry once they are removed. */
  async persistIn(folder: string): Promise<void> {
    await this.git(folder)(['config', '--replace-all', '--fixed-value', 'include.path', this.#config, this.#config]);
  }

  async remove(): Promise<void> {
    await rm(this.#folder, { recursive: true, force: true });
  }

  /**
   * Git asks a credential helper anew for each address. A fixed header would follow a redirect to another host, and LFS
   * would send it beside the header that the host gives it for a download.
   */
  async #saveLogin({ scope, user, token }: Login, name: string): Promise<string> {
    if (/\p{Cc}/u.test(user + token)) throw new InvalidInput('The token holds a line break or a control character.');
    this.#call.mask(token);
    this.#call.mask(Buffer.from(`${user}:${token}`).toString('base64'));
    const file = await this.#save(name, `username=${user}\npassword=${token}\n`);
    const helper = `!answer() { test "$1" != get || cat ${shellQuote(file)}; }; answer`;
    // The empty helper turns off those before it, which git would hand the token to for keeping.
    return `[credential ${quote(scope)}]\n\thelper =\n\thelper = ${quote(helper)}\n\tuseHttpPath = true\n`;
  }

  async #saveSshKey({ key, knownHosts, strict }: SshIdentity): Promise<string> {
    const keyFile = await this.#save('key', `${key}\n`);
    const hostsFile = await this.#save('known_hosts', `${knownHosts}\n${GITHUB_HOST_KEY}\n`);
    const options = [
      `IdentityFile="${keyFile}"`,
      'IdentitiesOnly=yes',
      'IdentityAgent=none',
      'BatchMode=yes',
      'CheckHostIP=no',
      'UpdateHostKeys=no',
      `StrictHostKeyChecking=${strict ? 'yes' : 'no'}`,
      `UserKnownHostsFile="${hostsFile}" ~/.ssh/known_hosts`,
    ];
    // The machine's SSH configuration could add keys of its own.
    const command = ['ssh -F /dev/null', ...options.map((option) => `-o ${shellQuote(option)}`)].join(' ');
    return `[core]\n\tsshCommand = ${quote(command)}\n`;
  }

  async #save(name: string, content: string): Promise<string> {
    const file = join(this.#folder, name);
    await writeFile(file, content, { mode: 0o600 });
    return file;
  }
}

/** Quotes a value or a section's name for git's configuration. */
function quote(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
