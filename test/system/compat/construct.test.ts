import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { COMPAT_FOLDER, FORMATS } from './support/fixtures.ts';

const OPTIONS = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  types: [],
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
};
const libraryFiles = new Map();

/** The compiler's errors for a release's program, against the declarations in dist/ as `edit` leaves them. */
function compile(format, edit = (declarations) => declarations) {
  const host = ts.createCompilerHost(OPTIONS);
  const { getSourceFile, readFile } = host;
  host.readFile = (path) => (path.includes('/dist/types/') ? edit(readFile(path) ?? '') : readFile(path));
  host.getSourceFile = (path, ...rest) => {
    if (!path.includes('/node_modules/')) return getSourceFile(path, ...rest);
    if (!libraryFiles.has(path)) libraryFiles.set(path, getSourceFile(path, ...rest));
    return libraryFiles.get(path);
  };
  const path = join(COMPAT_FOLDER, format, 'construct.ts');
  const program = ts.createProgram([path], OPTIONS, host);
  const errors = program.getSemanticDiagnostics(program.getSourceFile(path));
  return errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' ')).join('\n');
}

describe.each(FORMATS)('a CDK app written for %s', (format) => {
  it('still compiles', () => {
    expect(compile(format)).toBe('');
  });

  it('would not if a property were renamed, retyped or made required', () => {
    const errors = compile(format, (declarations) =>
      declarations
        .replace('warmWrites?:', 'warmWriteUnits?:')
        .replace('readonly url: string', 'readonly url: number')
        .replace('runbookUrl?:', 'runbookUrl:'),
    );
    expect(errors).toMatch(/'warmWrites' does not exist/);
    expect(errors).toMatch(/'url' are incompatible/);
    expect(errors).toMatch(/'runbookUrl' is missing/);
  });
});
