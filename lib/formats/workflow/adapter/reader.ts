import type { ObjectReader } from '@actions/workflow-parser/templates/object-reader';
import {
  BooleanToken,
  MappingToken,
  NullToken,
  NumberToken,
  SequenceToken,
  StringToken,
  type LiteralToken,
} from '@actions/workflow-parser/templates/tokens/index';
import type { TokenRange } from '@actions/workflow-parser/templates/tokens/token-range';
import type { Node } from '../tree.ts';

/** The node that a token came from. `key` is the node's own text if it is a key, and otherwise the key above it. */
export interface Origin {
  node: Node;
  key: string;
  isKey?: boolean;
}

/**
 * Feeds a tree to GitHub's template reader. The library's own YAML reader would parse the file again without limits,
 * search all of it for each alias, and keep the indentation of scripts that contain an expression.
 *
 * The library replaces tokens but keeps their line. So a token's line here is the number of its node, and a column is
 * an offset into that node's value: every result and every error can be traced to its origin.
 */
export class TreeReader implements ObjectReader {
  readonly #events: (Origin | 'end')[] = [];
  #next = 0;

  constructor(root: Node) {
    this.#flatten({ node: root, key: '' });
  }

  findOrigin(range: TokenRange | undefined): Origin | undefined {
    const event = range && this.#events[range.start.line];
    return event === 'end' ? undefined : event;
  }

  allowLiteral(): LiteralToken | undefined {
    const node = this.#peek();
    if (node?.kind !== 'scalar') return undefined;
    const { value } = node;
    const range = this.#take();
    if (typeof value === 'string') return new StringToken(undefined, range, value, undefined);
    if (typeof value === 'number') return new NumberToken(undefined, range, value, undefined);
    if (typeof value === 'boolean') return new BooleanToken(undefined, range, value, undefined);
    return new NullToken(undefined, range, undefined);
  }

  allowSequenceStart(): SequenceToken | undefined {
    return this.#peek()?.kind === 'list' ? new SequenceToken(undefined, this.#take(), undefined) : undefined;
  }

  allowMappingStart(): MappingToken | undefined {
    return this.#peek()?.kind === 'mapping' ? new MappingToken(undefined, this.#take(), undefined) : undefined;
  }

  allowSequenceEnd(): boolean {
    const ended = this.#events[this.#next] === 'end';
    if (ended) this.#next++;
    return ended;
  }

  allowMappingEnd(): boolean {
    return this.allowSequenceEnd();
  }

  // A tree has one root and nothing around it.
  validateStart(): void {}
  validateEnd(): void {}

  #peek(): Node | undefined {
    const event = this.#events[this.#next];
    return event === 'end' ? undefined : event?.node;
  }

  #take(): TokenRange {
    const start = { line: this.#next++, column: 0 };
    return { start, end: start };
  }

  #flatten(origin: Origin): void {
    const { node } = origin;
    this.#events.push(origin);
    if (node.kind === 'scalar') return;
    if (node.kind === 'list') {
      for (const item of node.items) this.#flatten({ node: item, key: origin.key });
    } else {
      for (const { key, value } of node.entries) {
        this.#flatten({ node: key, key: key.value, isKey: true });
        this.#flatten({ node: value, key: key.value });
      }
    }
    this.#events.push('end');
  }
}
