/**
 * Splits an .ics file into its components. ical.js parses each property that is asked for. It is not given the whole
 * file, because it would report no line numbers, and would refuse a file for a fault in a property that nobody reads.
 */
import ICAL from 'ical.js';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';

/** The time that ical.js takes for a line can grow with the square of its length. */
const MAX_PROPERTY_LENGTH = 64 * 1024;
const MAX_DEPTH = 8;
/** The properties whose values are free text. All others are read in upper case. */
const TEXT_PROPERTIES = new Set(['SUMMARY', 'UID', 'TZID']);

/** A line of the file, joined with the lines that continue it. */
interface ContentLine {
  line: number;
  text: string;
}

export interface Component {
  /** In upper case, as are the keys of `lines`. */
  name: string;
  line: number;
  lines: Map<string, ContentLine[]>;
  children: Component[];
}

export interface Property {
  name: string;
  line: number;
  /** By their names in lower case. */
  parameters: Record<string, unknown>;
  /** As jCal (RFC 7265) has them. */
  values: unknown[];
  /** The value as the file spells it. */
  source: string;
}

export function faultAt({ line }: { line: number }, problem: string): InvalidInput {
  return new InvalidInput(`line ${line}: ${problem}`);
}

export function quote(text: string): string {
  return JSON.stringify(truncate(text, 60));
}

/** Returns the file's VCALENDAR components. */
export function readCalendars(text: string): Component[] {
  const calendars: Component[] = [];
  const open: Component[] = [];
  for (const content of contentLines(text)) {
    const [, name = '', value = ''] = /^([\w-]+)[:;](.*)/s.exec(content.text) ?? [];
    const keyword = name.toUpperCase();
    const current = open.at(-1);
    if (keyword === 'BEGIN') {
      const component = { name: value.trim().toUpperCase(), line: content.line, lines: new Map(), children: [] };
      checkPlace(component, open);
      (current?.children ?? calendars).push(component);
      open.push(component);
    } else if (!current) {
      throw notACalendar(content, calendars.length > 0);
    } else if (keyword === 'END') {
      if (value.trim().toUpperCase() !== current.name) throw unclosed(content, current);
      open.pop();
    } else if (keyword) {
      const lines = current.lines.get(keyword);
      if (lines) lines.push(content);
      else current.lines.set(keyword, [content]);
    } else {
      throw faultAt(
        content,
        `expected NAME:VALUE, and found ${quote(content.text)}. A continued line starts with a space.`,
      );
    }
  }
  const last = open.at(-1);
  if (last) throw faultAt(last, `${quote(last.name)} has no END, so the file seems to be cut off. Save it again.`);
  if (calendars.length === 0) throw new InvalidInput('the file is empty');
  return calendars;
}

function contentLines(text: string): ContentLine[] {
  const lines: ContentLine[] = [];
  for (const [index, physical] of text.split(/\r\n?|\n/).entries()) {
    const last = lines.at(-1);
    if (last && /^[ \t]/.test(physical)) last.text += physical.slice(1);
    // This also drops a byte order mark, which joined files have in their middle.
    else if (physical.trim()) lines.push({ line: index + 1, text: physical.trimStart() });
  }
  return lines;
}

function checkPlace(component: Component, open: Component[]): void {
  const parent = open.at(-1);
  if (!parent && component.name !== 'VCALENDAR') {
    throw notACalendar({ line: component.line, text: `BEGIN:${component.name}` }, false);
  }
  // An event inside another component would be passed over, and its days with it.
  const depth = { VCALENDAR: 0, VEVENT: 1 }[component.name];
  if (parent && open.length > (depth ?? MAX_DEPTH)) throw unclosed(component, parent);
}

function unclosed(at: { line: number }, { name, line }: Component): InvalidInput {
  return faultAt(at, `expected the END of ${quote(name)}, which begins on line ${line}`);
}

function notACalendar(content: ContentLine, isAfterOne: boolean): InvalidInput {
  const found = quote(content.text);
  if (isAfterOne) return faultAt(content, `found ${found} after END:VCALENDAR`);
  return faultAt(content, `expected BEGIN:VCALENDAR, and found ${found}. Give an iCalendar (.ics) file.`);
}

export function properties(component: Component, name: string): Property[] {
  return (component.lines.get(name) ?? []).map((content) => parseProperty(name, content));
}

/** Returns a property that a component may have only once. */
export function property(component: Component, name: string): Property | undefined {
  const [first, second] = component.lines.get(name) ?? [];
  if (first && second) throw faultAt(second, `${name} is already on line ${first.line}`);
  return first && parseProperty(name, first);
}

/** Returns the first value of a property as text, which is empty if there is none. */
export function textOf(component: Component, name: string): string {
  const [content] = component.lines.get(name) ?? [];
  const value = content && parseProperty(name, content).values[0];
  return typeof value === 'string' ? value.trim() : '';
}

function parseProperty(name: string, { line, text }: ContentLine): Property {
  if (text.length > MAX_PROPERTY_LENGTH) {
    throw faultAt({ line }, `${name} is longer than ${MAX_PROPERTY_LENGTH} characters`);
  }
  const valueStart = text.lastIndexOf(':') + 1;
  const source = text.slice(valueStart).replace(/\s/g, '').replace(/;$/, '').toUpperCase();
  try {
    const clean = TEXT_PROPERTIES.has(name) ? text : text.slice(0, valueStart) + source;
    const [, parameters, , ...values] = ICAL.parse.property(clean) as [string, Property['parameters'], ...unknown[]];
    return { name, line, parameters, values, source };
  } catch (error) {
    throw faultAt({ line }, `${name} cannot be read: ${quote(errorMessage(error))}`);
  }
}
