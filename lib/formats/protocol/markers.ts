/** Parses the markers with which a step groups or annotates lines of its log. */
/** As a step writes it, `::error file=a.ts::text`, and as some runners store it, `##[error]text`. */
const MARKER = /^\s*(?:::([a-z]+)(?: ([^]*?))?::|##\[([a-z]+)\])/i;

const KINDS = ['group', 'endgroup', 'error', 'warning', 'notice', 'debug'] as const;

export interface Marker {
  kind: (typeof KINDS)[number];
  /** The message, preceded by its file position and title if it has them. It may have several lines. */
  text: string;
}

/** The marker that a line of a log starts with, if any. */
export function readMarker(line: string): Marker | undefined {
  const [marker = '', command, properties = '', stored] = MARKER.exec(line) ?? [];
  const kind = KINDS.find((known) => known === (command ?? stored)?.toLowerCase());
  if (!kind) return undefined;
  const message = line.slice(marker.length).replace(/%(0D|0A|25)/g, decodeURIComponent);
  return { kind, text: [...readPositionAndTitle(properties), message].join(': ') };
}

function readPositionAndTitle(properties: string): string[] {
  const value = (name: string): string | undefined =>
    properties
      .split(',')
      .map((pair) => pair.trim())
      .find((pair) => pair.startsWith(`${name}=`))
      ?.slice(name.length + 1)
      .replace(/%(0D|0A|25|3A|2C)/g, decodeURIComponent);
  const position =
    value('file') && [value('file'), value('line'), value('line') && value('col')].filter(Boolean).join(':');
  return [position, value('title')].flatMap((part) => part || []);
}
