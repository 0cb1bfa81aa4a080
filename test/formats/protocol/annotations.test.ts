import { expect, test } from 'vitest';
import { readAnnotation } from '../../../lib/formats/protocol/annotations.ts';
import { decodeSummary } from '../../../lib/formats/protocol/summaries.ts';

test.each([
  ['::error::broken', { level: 'error', message: 'broken' }],
  ['  ::Notice ::one%0D%0Atwo 100%25', { level: 'notice', message: 'one\ntwo 100%' }],
  ['##[warning]old form', { level: 'warning', message: 'old form' }],
  [
    '::warning title=a%3A b%2C c,file=src/a b.ts, Line=3,endLine=5,col=1,endColumn=9::x::y',
    { title: 'a: b, c', file: 'src/a b.ts', line: 3, endLine: 5, column: 1, endColumn: 9, message: 'x::y' },
  ],
  ['::error file=a.ts,line=many,col=-1::x', { file: 'a.ts', line: undefined, column: undefined }],
  ['::error title=Only a title::', { title: 'Only a title', message: '' }],
  ['::error::\x1b[31mred\x1b[0m\x07', { message: 'red' }],
  ['::error::main.go:12:5: vet: undefined: x', { file: 'main.go', line: 12, column: 5, message: 'vet: undefined: x' }],
  ['::error::12:30:01: too late', { file: undefined, message: '12:30:01: too late' }],
  ['::error::10.0.0.1:443: refused', { file: undefined, message: '10.0.0.1:443: refused' }],
  [`::error::${'é'.repeat(9000)}`, { message: `${'é'.repeat(2045)}...` }],
])('reads the annotation in line %#', (line, annotation) => {
  expect(readAnnotation(line)).toMatchObject(annotation);
});

test.each(['echo "::error::x"', '::group::x', '::debug::x', '::errors::x', '::error::', '::error'])(
  '%s is no annotation',
  (line) => expect(readAnnotation(line)).toBeUndefined(),
);

const TEXT = '# Größe 🎉\n\n\tcode\n';
const WINDOWS = TEXT.replaceAll('\n', '\r\n');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['a BOM and CRLF', Buffer.from(`\uFEFF${WINDOWS}`)],
  ['a BOM at each append', Buffer.from(`\uFEFF${TEXT.replace('\t', '\uFEFF\t')}`)],
  ['UTF-16 with a BOM', Buffer.from(`\uFEFF${WINDOWS}`, 'utf16le')],
  ['UTF-16 without one', Buffer.from(WINDOWS, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
  ['colours', Buffer.from(TEXT.replace('code', '\x1b[1;32mcode\x1b[0m'))],
])('a summary with %s gives the same text', (_, bytes) => {
  expect(decodeSummary(bytes)).toBe(TEXT);
});

test('a summary with invalid bytes keeps the rest', () => {
  expect(decodeSummary(Buffer.from('caf\xe9 au lait', 'latin1'))).toBe('caf\uFFFD au lait');
});
