/** Reads the called workflows and local actions of one survey. */
import { posix } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import type { Budget } from '../budget.ts';
import type { ReadFile } from '../matrix-config.ts';
import { Report } from '../problems.ts';
import { chargeReading } from '../reading-cost.ts';
import type { Node } from '../tree.ts';
import { readYamlFile } from '../yaml-file.ts';

/** A file's tree, or why there is none, as the end of a sentence. */
export type Followed = { path: string; root: Node } | { root?: undefined; reason: string };

/** What parsing a byte of YAML costs, in the steps of a `Budget`. */
const STEPS_PER_BYTE = 10;

export class FollowedFiles {
  readonly #read: ReadFile;
  readonly #budget: Budget;
  readonly #limit: number;
  readonly #files = new Map<string, Followed>();

  constructor(read: ReadFile, budget: Budget, limit: number) {
    this.#read = read;
    this.#budget = budget;
    this.#limit = limit;
  }

  /** `uses` is `./path` or `$/path`. For an action, `names` are the files to look for in that folder. */
  async follow(uses: string, names = ['']): Promise<Followed> {
    let file = this.#files.get(uses);
    if (file) return file;
    if (this.#files.size >= this.#limit) return { reason: `lies past the ${this.#limit} files that are followed` };
    file = await this.#load(uses.slice(2).replaceAll('\\', '/'), names);
    this.#files.set(uses, file);
    return file;
  }

  async #load(location: string, names: string[]): Promise<Followed> {
    for (const name of names) {
      const path = posix.join('.', location, name);
      if (path.split('/').includes('..')) return { reason: 'lies outside the repo' };
      let bytes: Uint8Array | undefined;
      try {
        bytes = await this.#read(path);
      } catch (error) {
        if (error instanceof InvalidInput) return { reason: `cannot be read (${error.message.replace(/\.$/, '')})` };
        throw error;
      }
      if (!bytes) continue;
      this.#budget.spend(bytes.length * STEPS_PER_BYTE);
      const report = new Report();
      const root = readYamlFile(bytes, report);
      if (root?.kind !== 'mapping' || !report.errors.empty) return { reason: 'is not a valid file' };
      chargeReading(root, this.#budget);
      return { path, root };
    }
    return { reason: 'was not found' };
  }
}

export function isLocal(uses: string): boolean {
  return /^[.$][/\\]/.test(uses);
}
