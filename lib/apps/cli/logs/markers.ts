import { readMarker } from '../../../formats/protocol/markers.ts';

const LABELS = { group: '> ', error: 'Error: ', warning: 'Warning: ', notice: 'Notice: ', debug: 'Debug: ' };

/** Replaces a log's markers, such as `::error::`, with readable labels. The result is not yet safe for a terminal. */
export function readableLog(text: string): string {
  return text.replace(/[^\n]*\n|[^\n]+/g, (line) => {
    const marker = readMarker(line);
    if (!marker) return line;
    return marker.kind === 'endgroup' ? '' : LABELS[marker.kind] + marker.text;
  });
}
