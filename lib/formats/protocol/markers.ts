/** As a step writes it, `::error file=a.ts::text`, and as some runners store it, `##[error]text`. */
const MARKER = /^\s*(?:::([a-z]+)(?: ([^]*?))?::|##\[([a-z]+)\])/i;

const KINDS = ['group', 'endgroup', 'error', 'warning', 'notice', 'debug'] as const;

export interface Marker {
  kind: (typeof KINDS)[number];
  /** With its place and title in front. It may have several lines. */
  text: string;
}

/** The marker that a line of a log starts with, if any. */
export function readMarker(line: string): Marker | undefined {
  const [marker = '', command, properties = '', stored] = MARKER.exec(line) ?? [];
  const kind = KINDS.find((known) => known === (command ?? stored)?.toLowerCase());
  if (!kind) return undefined;
  const message = line.slice(marker.length).replace(/%(0D|0A|25)/g, decodeURIComponent);
  return { kind, text: [...placeOf(properties), message].join(': ') };
}

function placeOf(properties: string): string[] {
  const value = (name: string): string | undefined =>
    properties
      .split(',')
      .map((pair) => pair.trim())
      .find((pair) => pair.startsWith(`${name}=`))
      ?.slice(name.length + 1)
      .replace(/%(0D|0A|25|3A|2C)/g, decodeURIComponent);
  const place =
    value('file') && [value('file'), value('line'), value('line') && value('col')].filter(Boolean).join(':');
  return [place, value('title')].flatMap((part) => part || []);
}
