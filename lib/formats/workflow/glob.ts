import type { Budget } from './budget.ts';

/** One element of a filter pattern. `name` is `*`, `anything` is `**`, and `folders` is `**` with a slash after it. */
export interface Part {
  kind: 'literal' | 'class' | 'name' | 'anything' | 'folders';
  /** What a literal or a class accepts. */
  characters: string;
  optional: boolean;
  repeats: boolean;
}

/**
 * Matches a filter pattern without backtracking. A regular expression engine would work too, but its work could not be
 * counted, and the automata that it keeps for hundreds of patterns would fill the heap.
 */
export class Glob {
  readonly #parts: Part[];
  /** The fixed text around and between the wildcards. The first and the last may be empty. */
  readonly #runs: string[] = [];

  constructor(parts: Part[]) {
    this.#parts = parts;
    let run = '';
    for (const { kind, characters, optional, repeats } of parts) {
      if (kind === 'literal' && !optional && !repeats) run += characters;
      else {
        if (run || this.#runs.length === 0) this.#runs.push(run);
        run = '';
      }
    }
    this.#runs.push(run);
  }

  matches(name: string, budget: Budget): boolean {
    if (!this.#hasFixedText(name, budget)) return false;
    const characters = Array.from(name);
    budget.spend(20 + characters.length);
    // `reached[n]` is 1 if the parts so far can match the first n characters of the name.
    const reached = new Uint8Array(characters.length + 1);
    reached[0] = 1;
    for (const part of this.#parts) {
      budget.spend(2 + characters.length * (part.kind === 'class' ? 1 + part.characters.length / 256 : 0.25));
      if (part.kind === 'folders') advanceFolders(characters, reached);
      else advance(part, characters, reached);
      if (!reached.includes(1)) return false;
    }
    return reached[characters.length] === 1;
  }

  /** Rules out nearly every name that does not match, at a fraction of the cost. */
  #hasFixedText(name: string, budget: Budget): boolean {
    budget.spend(2);
    if (!name.startsWith(this.#runs[0] ?? '') || !name.endsWith(this.#runs.at(-1) ?? '')) return false;
    let from = 0;
    for (const run of this.#runs) {
      if (!run) continue;
      const found = name.indexOf(run, from);
      budget.spend(1 + ((found < 0 ? name.length : found) - from) / 24);
      if (found < 0) return false;
      from = found + run.length;
    }
    return true;
  }
}

/** Updates `reached` in place for one more part of the pattern. */
function advance(part: Part, characters: string[], reached: Uint8Array): void {
  let canTake = false;
  for (let length = 0; length < reached.length; length++) {
    const wasReached = reached[length] === 1;
    const took: boolean = canTake && accepts(part, characters[length - 1] ?? '');
    reached[length] = took || (part.optional && wasReached) ? 1 : 0;
    canTake = wasReached || (took && part.repeats);
  }
}

function advanceFolders(characters: string[], reached: Uint8Array): void {
  for (let length = reached.indexOf(1) + 1; length < reached.length; length++) {
    if (characters[length - 1] === '/') reached[length] = 1;
  }
}

function accepts({ kind, characters }: Part, character: string): boolean {
  if (kind === 'literal') return character === characters;
  if (kind === 'class') return characters.includes(character);
  return kind === 'anything' || character !== '/';
}
