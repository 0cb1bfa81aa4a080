import { base64Fragments, MIN_BASE64_LENGTH, textForms, unescapedViews } from './secret-forms.ts';

/** From `start` up to, but not including, `end`. */
type Span = [start: number, end: number];

/** The longest escape of one byte is JSON's `\u0000`. */
const MAX_ESCAPE_LENGTH = 6;
/** Base64 is wrapped at 76 or 64 columns. A secret that crosses a line break is looked for this far before it. */
const MAX_WRAP_WIDTH = 256;
/** A shorter line could continue a fragment by chance. */
const MIN_WRAP_WIDTH = 8;
const BASE64_CHARACTER = /[\w+/-]/;
/** What follows a fragment: the secret's last bits, the newline that `echo` adds, and padding. */
const BASE64_ENDING = /^[\w+/-]{0,2}={0,2}/;

/**
 * Hides secrets in the lines of one log. Pass it the lines in order, so that it can follow wrapped base64 from one line
 * into the next. A fragment is a piece of base64 that gives a secret away; see `base64Fragments`.
 */
export class Masker {
  readonly #texts = new Set<string>();
  readonly #fragments = new Set<string>();
  /** Indexes the fragments by their first characters, so that the end of each line is not compared with all of them. */
  readonly #fragmentsByStart = new Map<string, string[]>();
  #longest = 0;
  /** The remainders of the fragments that began in the previous line, expected at the start of the next. */
  #awaited: string[] = [];
  /** The last line's final characters: too few to be recognised there as the start of a fragment. */
  #carried = '';

  /**
   * An upper bound on a secret's length when escaped. To cut a line safely, pass `mask` this much text beyond the cut.
   */
  get longest(): number {
    return this.#longest;
  }

  add(secret: string): void {
    const whole = secret.trim().toWellFormed();
    if (!whole) return;
    // A log is masked line by line, so each line of a secret is hidden separately. A line of bare punctuation, such as
    // JSON's brace, gives nothing away.
    const lines = whole.split(/[\r\n]/).filter((line) => /[\p{L}\p{N}]/u.test(line));
    const values = [whole, ...lines.flatMap((line) => [line.trim(), collapseWhitespace(line.trim())])];
    for (const text of [...new Set(values)].flatMap(textForms)) this.#texts.add(text);
    for (const fragment of [whole, collapseWhitespace(whole)].flatMap(base64Fragments)) this.#addFragment(fragment);
    this.#longest = Math.max(this.#longest, (Buffer.byteLength(whole) + 1) * MAX_ESCAPE_LENGTH);
  }

  /** Whether a whole value, such as a job's output, contains a secret. Base64 in it may be wrapped. */
  finds(text: string): boolean {
    const unwrapped = text.replace(/\s+/g, '');
    const fragments = [...this.#fragments];
    return !this.#spansIn(text).next().done || fragments.some((fragment) => unwrapped.includes(fragment));
  }

  /** The first `limit` characters, masked. All secrets are found before any is replaced, as they may overlap. */
  mask(line: string, limit = line.length): string {
    const spans = [...this.#spansIn(line), ...this.#wrappedSpansIn(line)].sort(([one], [other]) => one - other);
    let text = '';
    let hiddenUpTo = -1;
    for (const [start, end] of spans.filter(([start]) => start < limit)) {
      if (start > hiddenUpTo) text += `${line.slice(Math.max(hiddenUpTo, 0), start)}***`;
      hiddenUpTo = Math.max(hiddenUpTo, end);
    }
    return text + line.slice(Math.max(hiddenUpTo, 0), limit);
  }

  /** Masks a text of several lines that is not part of the log, without losing the place in the log. */
  maskText(text: string): string {
    const place = [this.#awaited, this.#carried] as const;
    [this.#awaited, this.#carried] = [[], ''];
    const masked = text.replace(/[^\n]+/g, (line) => this.mask(line));
    [this.#awaited, this.#carried] = place;
    return masked;
  }

  #addFragment(fragment: string): void {
    if (this.#fragments.has(fragment)) return;
    this.#fragments.add(fragment);
    const start = fragment.slice(0, MIN_BASE64_LENGTH);
    this.#fragmentsByStart.set(start, [...(this.#fragmentsByStart.get(start) ?? []), fragment]);
  }

  *#spansIn(line: string): Generator<Span> {
    yield* this.#literalSpansIn(line);
    for (const { text, positions } of unescapedViews(line)) {
      for (const [start, end] of this.#literalSpansIn(text))
        yield [positions[start] ?? 0, positions[end] ?? line.length];
    }
  }

  *#literalSpansIn(line: string): Generator<Span> {
    for (const text of this.#texts) {
      for (let at = line.indexOf(text); at >= 0; at = line.indexOf(text, at + 1)) yield [at, at + text.length];
    }
    for (const fragment of this.#fragments) {
      for (let at = line.indexOf(fragment); at >= 0; at = line.indexOf(fragment, at + 1)) {
        yield widenSpan(line, at, at + fragment.length);
      }
    }
  }

  /** Finds the parts of fragments that line breaks have split, and records what to look for in the next line. */
  #wrappedSpansIn(line: string): Span[] {
    const text = line.trim();
    const indent = line.length - line.trimStart().length;
    const spans: Span[] = [];
    const awaited: string[] = [];
    // Hides `rest` if the line has it at `at`. If the line ends partway through it, the remainder is awaited.
    const follow = (rest: string, at: number): void => {
      const seen = text.slice(at);
      if (seen.startsWith(rest)) spans.push(widenSpan(line, indent + at, indent + at + rest.length));
      else if (rest.startsWith(seen) && text.length >= MIN_WRAP_WIDTH) {
        spans.push(widenSpan(line, indent + at, indent + text.length));
        awaited.push(rest.slice(seen.length));
      }
    };

    // Fragments that were recognised in an earlier line.
    for (const rest of this.#awaited) follow(rest, 0);
    // Fragments that began in the last few characters of the previous line.
    for (let count = 1; count <= this.#carried.length; count++) {
      const joined = this.#carried.slice(-count) + text.slice(0, MIN_BASE64_LENGTH);
      for (const fragment of this.#fragmentsAt(joined, 0)) follow(fragment.slice(count), 0);
    }
    // Fragments that begin in the run of base64 at the end of this line.
    let runStart = text.length;
    while (text.length - runStart < MAX_WRAP_WIDTH && BASE64_CHARACTER.test(text.charAt(runStart - 1))) runStart--;
    const mayContinue = text.length - runStart >= MIN_WRAP_WIDTH;
    for (let at = runStart; mayContinue && at < text.length; at++) {
      for (const fragment of this.#fragmentsAt(text, at)) follow(fragment, at);
    }

    // A secret that repeats itself can start at many places. The earliest have the least left, and are kept.
    this.#awaited = awaited.slice(0, MAX_WRAP_WIDTH);
    this.#carried = mayContinue ? text.slice(1 - MIN_BASE64_LENGTH) : '';
    return spans;
  }

  #fragmentsAt(text: string, at: number): string[] {
    return this.#fragmentsByStart.get(text.slice(at, at + MIN_BASE64_LENGTH)) ?? [];
  }
}

/** Widens a fragment's span, because the characters on both sides of it hold a few bits of the secret too. */
function widenSpan(line: string, start: number, end: number): Span {
  const ending = BASE64_ENDING.exec(line.slice(end, end + 4))?.[0] ?? '';
  return [BASE64_CHARACTER.test(line.charAt(start - 1)) ? start - 1 : start, end + ending.length];
}

/** Without quotes, `echo $SECRET` turns each run of white space into one space. */
function collapseWhitespace(text: string): string {
  return text.replace(/[ \t\n]+/g, ' ');
}
