import {
  Composer,
  CST,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  type Document,
} from 'yaml';
import { MAX_DEPTH, MAX_EXPANDED_LENGTH, MAX_EXPRESSIONS_PER_VALUE, MAX_NODES } from './limits.ts';
import type { Position } from './model.ts';
import { quoteRaw, START, type Report } from './problems.ts';
import { countExpressions, type Entry, type Node, type ScalarNode } from './tree.ts';
import { explainErrors, QUOTE_ALIAS } from './yaml-errors.ts';

/** YAML 1.2's core schema whatever the file declares, as on GitHub: `on` and `yes` are text. */
const OPTIONS = { schema: 'core', resolveKnownTags: false, merge: false, uniqueKeys: false } as const;

/** This is higher than the number of errors listed, because the library often reports one mistake several times. */
const MAX_ERRORS = 1000;

const TOO_DEEP = `Lists and mappings are nested more than ${MAX_DEPTH} levels deep. Flatten them.`;
const TOO_MANY = `The file has more than ${MAX_NODES} keys and values, with its aliases expanded. Split it.`;
const TOO_LONG = `The file has more than ${MAX_EXPANDED_LENGTH} characters, with its aliases expanded. Split it.`;

/** Thrown to stop reading at once, because going on would cost the time or memory that the limit is there to save. */
class StopReading extends Error {
  readonly at: Position;

  constructor(at: Position, message: string) {
    super(message);
    this.at = at;
  }
}

/**
 * Parses YAML to a tree. Returns undefined if the text is not one YAML document within the limits, and adds the reason
 * to the report.
 */
export function readYaml(text: string, report: Report, { mergeKeys = false } = {}): Node | undefined {
  const lines = new LineCounter();
  try {
    const document = compose(text, lines);
    const errors = [...(document?.errors ?? []), ...(document?.warnings ?? [])];
    const lineStart = (offset: number): number => offset - lines.linePos(offset).col + 1;
    for (const { offset, message } of explainErrors(text, errors.slice(0, MAX_ERRORS), lineStart)) {
      report.errors.add(locate(lines, offset), message);
    }
    if (!report.errors.empty) return undefined;
    const root = new TreeBuilder(text, lines, report, { mergeKeys }).build(document?.contents, START, 0);
    return report.errors.empty ? root : undefined;
  } catch (error) {
    if (!(error instanceof StopReading)) throw error;
    report.errors.add(error.at, error.message);
    return undefined;
  }
}

function compose(text: string, lines: LineCounter): Document | undefined {
  // The library creates an Error for each mistake. In a file full of mistakes, their stack traces would take many
  // seconds.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    let first: Document | undefined;
    for (const document of new Composer(OPTIONS).compose(tokenize(text, lines), true, text.length)) {
      first ??= document;
      const [start, end] = document.contents?.range ?? [];
      // A closing `---` starts an empty document, which does no harm.
      if (document !== first && start !== end) {
        throw new StopReading(
          locate(lines, document.range[0]),
          'A second YAML document starts here. Give it its own file.',
        );
      }
    }
    return first;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Watches depth while parsing, because composing recurses and would overflow the stack before any later check. */
function* tokenize(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let scalars = 0;
  let errors = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error') errors++;
      if (errors > MAX_ERRORS) return;
    }
    if (lexeme === CST.SCALAR) scalars++;
    if (scalars > MAX_NODES) throw new StopReading(locate(lines, parser.offset), TOO_MANY);
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > MAX_DEPTH + 2) throw new StopReading(locate(lines, parser.offset - 1), TOO_DEEP);
  }
  yield* parser.end();
}

function locate(lines: LineCounter, offset: number): Position {
  const { line, col } = lines.linePos(offset);
  return { line, column: col };
}

/** An anchored node, and what each alias of it adds to the file. */
interface Anchor {
  node?: Node;
  nodes: number;
  length: number;
  height: number;
}

/**
 * Converts the library's nodes to a tree. An alias shares its anchor's node but counts in full toward the limits, so an
 * alias bomb is refused without being expanded.
 */
class TreeBuilder {
  readonly #text: string;
  readonly #lines: LineCounter;
  readonly #report: Report;
  /** Whether `<<` is let through as a key, for the tree's reader to apply. */
  readonly #mergeKeys: boolean;
  readonly #anchors = new Map<string, Anchor>();
  #nodes = 0;
  #length = 0;
  /** The greatest depth reached under the node being built. */
  #deepest = 0;

  constructor(text: string, lines: LineCounter, report: Report, { mergeKeys }: { mergeKeys: boolean }) {
    this.#text = text;
    this.#lines = lines;
    this.#report = report;
    this.#mergeKeys = mergeKeys;
  }

  build(yaml: unknown, parent: Position, depth: number): Node {
    const at = isNode(yaml) && yaml.range ? locate(this.#lines, yaml.range[0]) : parent;
    if (isAlias(yaml)) return this.#alias(yaml.source, at, depth);
    if (!isNode(yaml) || !yaml.anchor) return this.#content(yaml, at, depth);

    const before = { nodes: this.#nodes, length: this.#length, deepest: this.#deepest };
    const anchor: Anchor = { nodes: 0, length: 0, height: 0 };
    this.#anchors.set(yaml.anchor, anchor);
    this.#deepest = depth;
    anchor.node = this.#content(yaml, at, depth);
    anchor.nodes = this.#nodes - before.nodes;
    anchor.length = this.#length - before.length;
    anchor.height = this.#deepest - depth;
    this.#deepest = Math.max(this.#deepest, before.deepest);
    return anchor.node;
  }

  #alias(name: string, at: Position, depth: number): Node {
    const anchor = this.#anchors.get(name);
    if (anchor?.node) {
      this.#charge(at, anchor.nodes, anchor.length, depth + anchor.height);
      return anchor.node;
    }
    const problem = anchor ? 'is inside the value that it stands for.' : `has no anchor before it. ${QUOTE_ALIAS}`;
    this.#report.errors.add(at, `The alias ${quoteRaw(`*${name}`)} ${problem}`);
    return this.#scalar(undefined, at);
  }

  #content(yaml: unknown, at: Position, depth: number): Node {
    if (!isSeq(yaml) && !isMap(yaml)) return this.#scalar(yaml, at);
    this.#charge(at, 1, 0, depth + 1);
    const build = (inner: unknown): Node => this.build(inner, at, depth + 1);
    if (isSeq(yaml)) return { kind: 'list', ...at, items: yaml.items.map(build) };
    return {
      kind: 'mapping',
      ...at,
      entries: yaml.items.flatMap((pair) => this.#entry(build(pair.key), build(pair.value))),
    };
  }

  #entry(key: Node, value: Node): Entry[] {
    if (key.kind !== 'scalar') {
      this.#report.errors.add(key, 'A key must be text. Put quotes around a value that starts with "{{".');
      return [];
    }
    if (key.source === '<<' && !this.#mergeKeys) {
      this.#report.errors.add(key, 'Workflows have no merge keys ("<<"). Use the alias as the whole value.');
    }
    return [{ key: { ...key, value: typeof key.value === 'string' ? key.value : key.source }, value }];
  }

  #scalar(yaml: unknown, at: Position): ScalarNode {
    const scalar = isScalar<ScalarNode['value']>(yaml) ? yaml : undefined;
    const source = scalar?.range ? this.#text.slice(scalar.range[0], scalar.range[1]) : '';
    let value = scalar?.value ?? null;
    // JSON has no such numbers: storing one would turn it into null.
    if (typeof value === 'number' && !Number.isFinite(value)) value = source;
    this.#charge(at, 1, String(value).length, 0);
    if (countExpressions(String(value)) > MAX_EXPRESSIONS_PER_VALUE) {
      throw new StopReading(at, `This value has more than ${MAX_EXPRESSIONS_PER_VALUE} expressions. Split it.`);
    }
    return { kind: 'scalar', ...at, value, source };
  }

  #charge(at: Position, nodes: number, length: number, depth: number): void {
    this.#nodes += nodes;
    this.#length += length;
    this.#deepest = Math.max(this.#deepest, depth);
    if (depth > MAX_DEPTH) throw new StopReading(at, TOO_DEEP);
    if (this.#nodes > MAX_NODES) throw new StopReading(at, TOO_MANY);
    if (this.#length > MAX_EXPANDED_LENGTH) throw new StopReading(at, TOO_LONG);
  }
}
