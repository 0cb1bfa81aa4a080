import { printParseErrorCode, visit } from 'jsonc-parser';
import { InvalidInput } from '../../../../base/errors.ts';
import { MAX_DEPTH } from '../../limits.ts';
import type { Position } from '../../model.ts';
import { formatProblems, Report } from '../../problems.ts';
import type { Entry, ListNode, MappingNode, Node, ScalarNode } from '../../tree.ts';
import { findDebris } from '../../yaml-errors.ts';
import { readYaml } from '../../yaml.ts';

/** An error at a position in a matrix configuration file. */
export class ConfigError extends InvalidInput {
  constructor(path: string, { line, column }: Position, message: string) {
    super(formatProblems(path, [{ line, column, message }]));
  }
}

/** Reads JSON with comments and trailing commas, or else YAML. Keys keep their order. */
export function readTree(path: string, text: string): Node {
  let jsonError: ConfigError;
  try {
    return readJson(path, text);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    jsonError = error;
  }
  const meantAsJson = /^\s*[{/]/.test(text);
  // YAML would take a comment, or two numbers with no comma between them, for a piece of text.
  if (meantAsJson && (/(^|[\s,[{])\/[/*]/.test(text) || jsonError.message.endsWith('comma expected.'))) {
    throw debrisError(path, text) ?? jsonError;
  }
  const report = new Report();
  const root = readYaml(text, report, { mergeKeys: true });
  if (root) return root;
  throw meantAsJson
    ? (debrisError(path, text) ?? jsonError)
    : new InvalidInput(formatProblems(path, report.errors.list()));
}

/** Reports a conflict marker or a code fence, which explains the error better than the JSON parser's message does. */
function debrisError(path: string, text: string): ConfigError | undefined {
  const debris = findDebris(text);
  if (!debris) return undefined;
  const lines = text.slice(0, debris.offset).split('\n');
  return new ConfigError(path, { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 }, debris.message);
}

function readJson(path: string, text: string): Node {
  const document: ListNode = { kind: 'list', line: 1, column: 1, items: [] };
  const open: (ListNode | MappingNode)[] = [];
  let key: Entry['key'];

  const at = (line: number, column: number): Position => ({ line: line + 1, column: column + 1 });
  const add = (value: Node): void => {
    const parent = open.at(-1) ?? document;
    if (parent.kind === 'list') parent.items.push(value);
    else parent.entries.push({ key, value });
  };
  const begin = (node: ListNode | MappingNode): void => {
    add(node);
    open.push(node);
    // The parser recurses, so a later check would come after the stack had overflowed.
    if (open.length > MAX_DEPTH)
      throw new ConfigError(path, node, `This is nested more than ${MAX_DEPTH} levels deep.`);
  };

  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line, column) => begin({ kind: 'mapping', ...at(line, column), entries: [] }),
      onArrayBegin: (_offset, _length, line, column) => begin({ kind: 'list', ...at(line, column), items: [] }),
      onObjectEnd: () => open.pop(),
      onArrayEnd: () => open.pop(),
      onObjectProperty(value, _offset, _length, line, column) {
        key = { kind: 'scalar', ...at(line, column), value, source: value };
      },
      onLiteralValue(value: ScalarNode['value'], offset, length, line, column) {
        const source = text.slice(offset, offset + length);
        const overflowed = typeof value === 'number' && !Number.isFinite(value);
        add({ kind: 'scalar', ...at(line, column), value: overflowed ? source : value, source });
      },
      onError(code, _offset, _length, line, column) {
        const words = printParseErrorCode(code).replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
        throw new ConfigError(path, at(line, column), `This is not valid JSON:${words}.`);
      },
    },
    { allowTrailingComma: true },
  );
  return document.items[0] ?? document;
}
