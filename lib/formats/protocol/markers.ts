/** Parses the markers with which a step groups or annotates lines of its log. */
/** As a step writes it, `::error file=a.ts::text`, and as some runners store it, `##[error]text`. */
const MARKER = /^\s*(?:::([a-z]+)(?: ([^]*?))?::|##\[([a-z]+)\])/i;

const KINDS = ['group', 'endgroup', 'error', 'warning', 'notice', 'debug'] as const;

export interface Marker {
  kind: (typeof KINDS)[number];
  /** The message, preceded by its file position and title if it has them. It may have several lines. */
  text: string;
}

/** A marker as the step wrote it, with its escapes undone. The names of its properties are in lower case. */
export interface ParsedMarker {
  kind: Marker['kind'];
  properties: Map<string, string>;
  message: string;
}

/** The marker that a line of a log starts with, if any. */
export function readMarker(line: string): Marker | undefined {
  const marker = parseMarker(line);
  return marker && { kind: marker.kind, text: [...positionAndTitle(marker.properties), marker.message].join(': ') };
}

export function parseMarker(line: string): ParsedMarker | undefined {
  const [marker = '', command, properties = '', stored] = MARKER.exec(line) ?? [];
  const kind = KINDS.find((known) => known === (command ?? stored)?.toLowerCase());
  if (!kind) return undefined;
  const message = line.slice(marker.length).replace(/%(0D|0A|25)/g, decodeURIComponent);
  return { kind, properties: parseProperties(properties), message };
}

function parseProperties(text: string): Map<string, string> {
  const properties = new Map<string, string>();
  for (const pair of text.split(',').filter((each) => each.includes('='))) {
    const equals = pair.indexOf('=');
    const name = pair.slice(0, equals).trim().toLowerCase();
    const value = pair.slice(equals + 1).trimEnd();
    if (!properties.has(name)) properties.set(name, value.replace(/%(0D|0A|25|3A|2C)/g, decodeURIComponent));
  }
  return properties;
}

function positionAndTitle(properties: Map<string, string>): string[] {
  const [file, line, column, title] = ['file', 'line', 'col', 'title'].map((name) => properties.get(name));
  const position = file && [file, line, line && column].filter(Boolean).join(':');
  return [position, title].flatMap((part) => part || []);
}
