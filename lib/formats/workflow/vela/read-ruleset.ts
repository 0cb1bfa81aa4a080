import { InvalidInput } from '../../../base/errors.ts';
import { quoteRaw } from '../problems.ts';
import { oneOrMany, type Node } from '../tree.ts';
import { RULE_KINDS, type Matcher, type RuleKind, type Rules, type Ruleset } from './pipeline.ts';
import type { Fields, Reader } from './reader.ts';

type Mode = Pick<Rules, 'operator' | 'matcher'>;

const RULE_KEYS = [...RULE_KINDS, 'operator', 'matcher'];
const OPERATORS = { and: 'and', or: 'or' } as const;
const MATCHERS = { filepath: 'filepath', regexp: 'regexp', regex: 'regexp' } as const;
const KNOWN_VALUES: Partial<Record<RuleKind, string[]>> = {
  event: ['schedule', 'push', 'tag', 'pull_request', 'deployment', 'comment', 'delete'],
  status: ['success', 'failure'],
};
const PULL_REQUEST = ['pull_request:opened', 'pull_request:synchronize', 'pull_request:reopened'];

export function readRuleset(node: Node | undefined, reader: Reader): Ruleset {
  const fields = readFields(node, 'ruleset', [...RULE_KEYS, 'if', 'unless', 'continue'], reader);
  const mode = readMode(fields, { operator: 'and', matcher: 'filepath' }, reader);
  const when = readFields(fields.get('if')?.value, 'if', RULE_KEYS, reader);
  const unless = readFields(fields.get('unless')?.value, 'unless', RULE_KEYS, reader);
  return {
    if: readRules([when, fields], readMode(when, mode, reader), reader),
    unless: readRules([unless], readMode(unless, mode, reader), reader),
    continue: reader.flag(fields, 'continue') ?? false,
  };
}

/**
 * A key outside `keys` is an error, not a warning: if its rule were ignored, the step would run when it was meant not
 * to.
 */
function readFields(node: Node | undefined, name: string, keys: string[], reader: Reader): Fields {
  const fields = reader.fields(node, quoteRaw(name));
  for (const [kind, { key }] of fields) {
    if (kind === 'path' || kind === 'eval') {
      reader.error(key, `The rule ${quoteRaw(kind)} is not supported. Make the test in the step's commands.`);
    } else if (!keys.includes(kind)) {
      reader.error(key, `${quoteRaw(kind)} is not a rule. The keys here are ${keys.join(', ')}.`);
    } else if (kind === 'comment' || kind === 'instance') {
      reader.warn(key, `Runs have no ${kind}, so this rule is compared with empty text.`);
    }
  }
  return fields;
}

function readMode(fields: Fields, inherited: Mode, reader: Reader): Mode {
  const choose = <T>(name: string, choices: Record<string, T>): T | undefined => {
    const node = fields.get(name)?.value;
    const text = reader.text(node, quoteRaw(name)).trim().toLowerCase();
    if (Object.hasOwn(choices, text)) return choices[text];
    if (node && text) reader.error(node, `${quoteRaw(name)} must be one of ${Object.keys(choices).join(', ')}.`);
    return undefined;
  };
  return {
    operator: choose('operator', OPERATORS) ?? inherited.operator,
    matcher: choose('matcher', MATCHERS) ?? inherited.matcher,
  };
}

function readRules(sources: Fields[], mode: Mode, reader: Reader): Rules | undefined {
  const patterns: Rules['patterns'] = {};
  for (const kind of RULE_KINDS) {
    const nodes = sources.flatMap((fields) => oneOrMany(fields.get(kind)?.value));
    if (nodes.length > 0) patterns[kind] = nodes.flatMap((node) => readPattern(node, kind, mode.matcher, reader));
  }
  return Object.keys(patterns).length > 0 ? { ...mode, patterns } : undefined;
}

function readPattern(node: Node, kind: RuleKind, matcher: Matcher, reader: Reader): string[] {
  const pattern = reader.text(node, `A value of ${quoteRaw(kind)}`);
  try {
    reader.patterns.rule(pattern, matcher);
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    reader.error(node, error.message);
  }
  const known = KNOWN_VALUES[kind];
  if (known && matcher === 'filepath' && /^\w+$/.test(pattern) && !known.includes(pattern)) {
    reader.warn(node, `The ${kind} ${quoteRaw(pattern)} never matches. Use one of ${known.join(', ')}.`);
  }
  return kind === 'event' && pattern === 'pull_request' ? PULL_REQUEST : [pattern];
}
