/** Reads the annotation that a line of a log holds, such as `::error file=a.ts,line=3::text`. */
import { truncateBytes } from '../../base/text.ts';
import { parseMarker } from './markers.ts';
import { readableText } from './summaries.ts';

export const ANNOTATION_LEVELS = ['error', 'warning', 'notice'] as const;
export type AnnotationLevel = (typeof ANNOTATION_LEVELS)[number];

const MAX_BYTES = { message: 4096, title: 255, file: 512 };

/** Gitea's runner moves the position into the message, as in `a.ts:3:1: text`. A file there needs an extension. */
const LEADING_POSITION = /^([^\s:]{1,500}\.[a-z]\w{0,9}):(\d{1,9})(?::(\d{1,9}))?: /i;

export interface Annotation {
  level: AnnotationLevel;
  message: string;
  title?: string;
  file?: string;
  line?: number;
  endLine?: number;
  column?: number;
  endColumn?: number;
}

export function readAnnotation(logLine: string): Annotation | undefined {
  const marker = parseMarker(logLine);
  const level = ANNOTATION_LEVELS.find((known) => known === marker?.kind);
  if (!marker || !level) return undefined;
  const { properties } = marker;
  const [position = '', file, line, column] = (properties.size === 0 && LEADING_POSITION.exec(marker.message)) || [];
  const annotation = {
    level,
    message: toText(marker.message.slice(position.length), MAX_BYTES.message) ?? '',
    title: toText(properties.get('title'), MAX_BYTES.title),
    file: toText(properties.get('file') ?? file, MAX_BYTES.file),
    line: toNumber(properties.get('line') ?? line),
    endLine: toNumber(properties.get('endline')),
    column: toNumber(properties.get('col') ?? properties.get('column') ?? column),
    endColumn: toNumber(properties.get('endcolumn')),
  };
  return annotation.message || annotation.title || annotation.file ? annotation : undefined;
}

/**
 * Keeps a line that only looks like an annotation from being read as one, by a zero-width space in front. Any other
 * line is returned as it is.
 */
export function withoutAnnotation(logLine: string): string {
  return readAnnotation(logLine) ? `\u200B${logLine}` : logLine;
}

function toText(value: string | undefined, maxBytes: number): string | undefined {
  const text = readableText(value ?? '').trim();
  // A character has at most three bytes for each unit of its length.
  return (text.length * 3 <= maxBytes ? text : truncateBytes(text, maxBytes)) || undefined;
}

function toNumber(value = ''): number | undefined {
  return (/^\s*\d{1,9}\s*$/.test(value) && Number(value)) || undefined;
}

/** Formats where an annotation points, as in `a.ts:3:1` or `a.ts:3-5`. Empty if it names no file. */
export function formatPosition(file = '', line?: number, endLine?: number, column?: number): string {
  if (!file || !line) return file;
  if (endLine && endLine > line) return `${file}:${line}-${endLine}`;
  return column ? `${file}:${line}:${column}` : `${file}:${line}`;
}
