import { readMarker } from '../../../formats/protocol/markers.ts';

const LABELS = { group: '> ', error: 'Error: ', warning: 'Warning: ', notice: 'Notice: ', debug: 'Debug: ' };

/** Puts a log's markers into words. Any other line stays as it is. The result is not yet safe for a terminal. */
export function readableLog(text: string): string {
  return text.replace(/[^\n]*\n|[^\n]+/g, (line) => {
    const marker = readMarker(line);
    if (!marker) return line;
    return marker.kind === 'endgroup' ? '' : LABELS[marker.kind] + marker.text;
  });
}
