/** What the replacement scripts share. These functions run on a stock runner: see the rules in ../stock-scripts.ts. */
import type * as childProcess from 'node:child_process';
import type * as crypto from 'node:crypto';
import type * as fs from 'node:fs';
import type * as os from 'node:os';
import type * as path from 'node:path';
import type * as streamPromises from 'node:stream/promises';
import type { DownloadRules, UploadRules } from '../../artifacts/action-versions.ts';

export interface NodeModules {
  fs: typeof fs;
  path: typeof path;
  os: typeof os;
  crypto: typeof crypto;
  child_process: typeof childProcess;
  'stream/promises': typeof streamPromises;
}

export interface ScriptConfig {
  /** Any other input fails the step, unless it is empty or false. */
  knownInputs: string[];
  routes: Record<'checkout' | 'list' | 'download' | 'begin' | 'finish', string>;
}

export interface Toolkit extends Pick<NodeModules, 'fs' | 'path'>, Pick<ScriptConfig, 'routes'> {
  /** How the version of the action that the step names behaves. */
  rules: Partial<UploadRules & DownloadRules>;
  /** Returns an input of the step, trimmed, or an empty string. */
  input: (name: string) => string;
  isTrue: (name: string) => boolean;
  setOutput: (name: string, value: string | number | undefined) => void;
  warn: (message: string) => void;
  /** Makes a path absolute, and expands a leading `~`. */
  resolvePath: (text: string) => string;
  run: (program: string, args: string[], options: childProcess.ExecFileSyncOptions) => void;
  /** Like `fetch`, but retries transient errors and throws on any other. */
  request: (url: string, init?: RequestInit) => Promise<Response>;
  /** Calls Belfry with the job's token: a POST if there is a body, and otherwise a GET. */
  callServer: <Reply>(route: string, body?: object) => Promise<Reply>;
  /** The path of a temporary file, which is removed when the script exits. */
  archive: string;
  downloadArchive: (url: string) => Promise<void>;
  hashArchive: () => Promise<string>;
}

export function createToolkit(modules: NodeModules, { knownInputs, routes }: ScriptConfig): Toolkit {
  const { fs, path, os, crypto } = modules;
  const { env } = process;
  const INPUT_PREFIX = 'BELFRY_INPUT_';
  const MAX_TRIES = 70;

  function input(name: string): string {
    return (env[INPUT_PREFIX + name.toUpperCase().replace(/-/g, '_')] ?? '').trim();
  }

  async function request(url: string, init?: RequestInit): Promise<Response> {
    for (let tries = 1; ; tries++) {
      const isLastTry = tries >= MAX_TRIES;
      const reply = await fetch(url, init).catch((error: unknown) => {
        if (isLastTry) throw error;
      });
      if (reply) {
        if (reply.ok) return reply;
        const { error } = (await reply.json().catch(() => ({}))) as { error?: string };
        const isTransient = reply.status >= 500 || reply.status === 429;
        if (isLastTry || !isTransient) throw new Error(error || `HTTP ${reply.status}`);
      }
      await new Promise((resume) => setTimeout(resume, Math.min(tries * 200, 5000)));
    }
  }

  if (typeof fetch !== 'function') throw new Error('This step needs Node 18 or later.');
  for (const variable of Object.keys(env).filter((each) => each.startsWith(INPUT_PREFIX))) {
    const name = variable.slice(INPUT_PREFIX.length).toLowerCase().replace(/_/g, '-');
    if (!knownInputs.includes(name) && !/^(false)?$/i.test(input(name))) {
      throw new Error(`On this runner, Belfry cannot honour the input "${name}". Remove it, or use belfry runner.`);
    }
  }

  const tempFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'belfry-'));
  process.on('exit', () => fs.rmSync(tempFolder, { recursive: true, force: true }));
  const archive = path.join(tempFolder, 'archive.tar.gz');

  return {
    fs,
    path,
    routes,
    rules: JSON.parse(env.BELFRY_VERSION_RULES || '{}') as Toolkit['rules'],
    input,
    isTrue: (name) => input(name).toLowerCase() === 'true',
    setOutput(name, value) {
      if (env.GITHUB_OUTPUT) fs.appendFileSync(env.GITHUB_OUTPUT, `${name}=${value}\n`);
    },
    warn: (message) => console.log(`::warning::${message}`),
    resolvePath: (text) => path.resolve(text.replace(/^~(?=$|\/)/, () => os.homedir())),
    run(program, args, options) {
      modules.child_process.execFileSync(program, args, { stdio: ['pipe', 1, 2], ...options });
    },
    request,
    async callServer<Reply>(route: string, body?: object) {
      const reply = await request(`${env.BELFRY_SERVER}${route}`, {
        method: body ? 'POST' : 'GET',
        headers: { authorization: `Bearer ${env.BELFRY_JOB_TOKEN}`, 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
      return (await reply.json()) as Reply;
    },
    archive,
    async downloadArchive(url) {
      const reply = await request(url);
      await modules['stream/promises'].pipeline(reply.body as AsyncIterable<Uint8Array>, fs.createWriteStream(archive));
    },
    async hashArchive() {
      const hash = crypto.createHash('sha256');
      for await (const chunk of fs.createReadStream(archive)) hash.update(chunk as Buffer);
      return hash.digest('hex');
    },
  };
}

export function reportFailure(error: Error): void {
  console.log(`::error::${error.message.replace(/\s+/g, ' ')}`);
  process.exitCode = 1;
}
