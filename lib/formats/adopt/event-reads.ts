/** Finds where a workflow or an action can tell a run of `on.schedule` from the dispatch that replaces it. */
import { InvalidInput } from '../../base/errors.ts';
import { namesIn, splitSegments } from '../workflow/adapter/expression-syntax.ts';
import { evaluate } from '../workflow/expressions.ts';
import type { AdoptHostType } from './model.ts';
import type { Path, PlacedText } from './source.ts';

/**
 * - `name` and `schedule` are `github.event_name` and `github.event.schedule`.
 * - `absent` is a value that a dispatch has and a scheduled run lacks, such as an input.
 * - `actor` is who started the run, where no condition depends on it.
 * - `opaque` differs in a way that no expression can make up for.
 */
export type ReadKind = 'name' | 'schedule' | 'absent' | 'actor' | 'opaque';

export interface EventRead {
  kind: ReadKind;
  /** As it is spelt, such as `github['event_name']`. */
  spelling: string;
  /** Offsets into the text's value. */
  start: number;
  end: number;
}

export interface Reader {
  hostType: AdoptHostType;
  /** The workflow's dispatch inputs, in lower case. */
  inputs: readonly string[];
  /** Whether this is a called workflow or an action, whose `inputs` context is its own. */
  isCalled: boolean;
}

/** A place where an expression reads a context, with the rest of the expression on either side. */
export interface PlacedReference {
  /** The context and its keys, in lower case. The other hosts' names for `github` are replaced by that. */
  names: string[];
  start: number;
  end: number;
  before: string;
  after: string;
}

const HOST_CONTEXTS = ['github', 'gitea', 'forgejo', 'forge'];
const ACTOR_KEYS = ['actor', 'actor_id', 'triggering_actor'];
/** The keys that GitHub's payload has for a dispatch and not for a schedule. */
const DISPATCH_KEYS = ['ref', 'sender', 'installation'];
/** Gitea 1.25 gives a scheduled run the payload of the last push, without `schedule`. Other versions differ. */
const PUSH_KEYS =
  'ref before after compare_url commits total_commits head_commit pusher sender schedule workflow action';

const IN_SCRIPTS = new RegExp(
  [
    String.raw`\b(?:GITHUB|GITEA|FORGEJO)_EVENT_(?:NAME|PATH)\b`,
    // A search for earlier scheduled runs would no longer find the new ones.
    String.raw`(?:--event[ =]|[?&]event=|\bevent: *)['"]?schedule\b`,
    String.raw`\bcontext\s*\??\.\s*eventName\b`,
    String.raw`\bcontext\s*\[\s*['"](?:eventName|payload)['"]\s*\]`,
    String.raw`\{[^{}]{0,200}\b(?:eventName|payload)\b[^{}]{0,200}\}\s*=\s*(?:github\.)?context\b`,
    String.raw`\bcontext\s*\??\.\s*payload\b(?!\s*\??\.\s*(?!schedule\b|inputs\b|ref\b|sender\b)\w)`,
  ].join('|'),
  'i',
);

export function eventReadsIn(text: PlacedText, reader: Reader): EventRead[] {
  const script = isLabel(text.path) ? null : IN_SCRIPTS.exec(text.value);
  if (script)
    return [{ kind: 'opaque', spelling: script[0], start: script.index, end: script.index + script[0].length }];
  return referencesIn(text).flatMap((reference) => {
    const { start, end } = reference;
    const kind = kindOf(reference, isCondition(text.path), reader);
    return kind ? [{ kind, spelling: text.value.slice(start, end), start, end }] : [];
  });
}

function kindOf(reference: PlacedReference, inCondition: boolean, reader: Reader): ReadKind | undefined {
  const [context, key, field, input] = reference.names;
  const inputKind = (name: string | undefined): ReadKind | undefined => {
    if (name === undefined) return 'opaque';
    return reader.inputs.includes(name) ? 'absent' : undefined;
  };
  if (context === 'inputs') return reader.isCalled ? undefined : inputKind(key);
  if (context !== 'github') return undefined;
  if (key === undefined || key === 'event_path') return 'opaque';
  if (key === 'event_name') return treatsEventsAlike(reference) ? undefined : 'name';
  if (ACTOR_KEYS.includes(key)) {
    if (/^\s*[=!]=\s*'(?:dependabot|renovate)\[bot\]'/i.test(reference.after)) return undefined;
    return inCondition || testAround(reference) ? 'opaque' : 'actor';
  }
  if (key !== 'event') return undefined;
  if (field === undefined) return 'opaque';
  if (field === 'inputs') return inputKind(input);
  if (reader.hostType !== 'github') return PUSH_KEYS.split(' ').includes(field) ? 'opaque' : undefined;
  if (field === 'schedule') return 'schedule';
  return DISPATCH_KEYS.includes(field) ? 'absent' : undefined;
}

export function referencesIn({ path, value }: PlacedText): PlacedReference[] {
  return expressionsIn(value, isCondition(path)).flatMap(({ source, offset }) =>
    namesIn(source).references.map(({ context, path: keys, start, end }) => ({
      names: [HOST_CONTEXTS.includes(context) ? 'github' : context, ...keys.map((key) => key.toLowerCase())],
      start: offset + start,
      end: offset + end,
      before: source.slice(0, start),
      after: source.slice(end),
    })),
  );
}

function expressionsIn(value: string, bare: boolean): { source: string; offset: number }[] {
  if (!value.includes('${{')) return bare ? [{ source: value, offset: 0 }] : [];
  let at = 0;
  return splitSegments(value).flatMap((segment) => {
    if (typeof segment === 'string') {
      at += segment.length;
      return [];
    }
    const offset = value.indexOf(segment.source, at + '${{'.length);
    at = value.indexOf('}}', offset + segment.source.length) + '}}'.length;
    return [{ source: segment.source, offset }];
  });
}

/** A condition is an expression even without `${{ }}`. */
function isCondition(path: Path): boolean {
  return /^(?:jobs\/[^/]+\/(?:snapshot\/)?|(?:jobs\/[^/]+|runs)\/steps\/\d+\/|runs\/(?:pre|post)-)if$/.test(
    path.join('/'),
  );
}

function isLabel(path: Path): boolean {
  return ['name', 'description'].includes(String(path.at(-1))) && !['env', 'with'].includes(String(path.at(-2)));
}

const LITERAL = String.raw`(?:'[^']*')+`;
/** What may stand on either side of a comparison without binding more tightly than it. */
const OPENS = String.raw`(?<=(?:^|&&|\|\||[(,])\s*)`;
const CLOSES = String.raw`(?=\s*(?:$|&&|\|\||[),]))`;
const CALL = String.raw`\b(?:contains|startsWith|endsWith)\s*\(\s*`;
const CONSTANT = String.raw`(?:${LITERAL}|fromJSON\s*\(\s*${LITERAL}\s*\))`;

/** The tests of a value against a constant, as what stands before the value and what stands after it. */
const TESTS = [
  [OPENS, String.raw`\s*[=!]=\s*${LITERAL}${CLOSES}`],
  [String.raw`${OPENS}${LITERAL}\s*[=!]=\s*`, CLOSES],
  [CALL, String.raw`\s*,\s*${CONSTANT}\s*\)`],
  [String.raw`${CALL}${CONSTANT}\s*,\s*`, String.raw`\s*\)`],
].map(([before, after]) => ({ before: new RegExp(`${before}$`, 'i'), after: new RegExp(`^${after}`, 'i') }));

function testAround(reference: PlacedReference): { before: string; after: string } | undefined {
  for (const test of TESTS) {
    const after = test.after.exec(reference.after);
    const before = after && test.before.exec(reference.before);
    if (after && before) return { before: before[0], after: after[0] };
  }
  return undefined;
}

/** Whether an event's name is only put to a test, such as `== 'push'`, that has one result for both events. */
export function treatsEventsAlike(reference: PlacedReference): boolean {
  const test = testAround(reference);
  if (!test) return false;
  const resultFor = (event: string): unknown =>
    evaluate(`\${{ ${test.before}'${event}'${test.after} }}`, { contexts: {} });
  try {
    return resultFor('schedule') === resultFor('workflow_dispatch');
  } catch (error) {
    if (error instanceof InvalidInput) return false;
    throw error;
  }
}
