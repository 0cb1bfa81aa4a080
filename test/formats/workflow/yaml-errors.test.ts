import { expect, test } from 'vitest';
import { parse, withJob } from './files.ts';

const errors = (text) => parse(text).errors.map(({ line, column, message }) => `${line}:${column} ${message}`);
const scheduled = (entry) => `on:\n  schedule:\n    - cron: ${entry}\n${withJob()}`;
const conflict = (middle = '') => `<<<<<<< HEAD\nname: a\n${middle}=======\nname: b\n>>>>>>> topic\n`;

test.each([
  [
    scheduled('*/15 * * * *'),
    `3:13 This is not valid YAML: a value that starts with "*" needs quotes. Write '*/15 * * * *'.`,
  ],
  [
    scheduled('* * * * * # often'),
    `3:13 This is not valid YAML: a value that starts with "*" needs quotes. Write '* * * * *'.`,
  ],
  [scheduled('@daily'), `3:13 This is not valid YAML: a value that starts with "@" needs quotes. Write '@daily'.`],
  [`on:\n  push:\n    paths:\n      - **/*.md\n${withJob()}`, 'Put quotes around a value that starts with "*"'],
  [`\`\`\`yaml\n${withJob()}\n\`\`\`\n`, '1:1 This is a Markdown code fence'],
  [`Here is the workflow:\n\n\`\`\`yaml\n${withJob()}\n\`\`\`\n`, '3:1 This is a Markdown code fence'],
  [`~~~yaml\n${withJob()}\n~~~\n`, '1:1 This is a Markdown code fence'],
  [conflict() + withJob(), '1:1 This is a conflict marker'],
  [`${withJob()}\n${conflict('||||||| base\nname: c\n')}`, '5:1 This is a conflict marker'],
  [`${withJob()}\n=======\nname: b\n`, '5:1 This is a conflict marker'],
  [`--- a/ci.yml\n+++ b/ci.yml\n@@ -1,2 +1,2 @@\n-name: a\n+name: b\n`, '3:1 This is part of a diff'],
])('one mistake gives one error that names it: %j', (text, expected) => {
  for (const saved of [text, text.replaceAll('\n', '\r\n')]) {
    expect(errors(saved)).toEqual([expect.stringContaining(expected)]);
  }
});

test('mistakes on two lines give two errors', () => {
  expect(errors(scheduled('*/5 * * * *\n    - cron: */7 * * * *')).map((error) => error.slice(0, 4))).toEqual([
    '3:13',
    '4:13',
  ]);
});

test('fences and markers inside a script are text', () => {
  expect(errors(withJob('env:', '  A: |', '    ```', '    =======', '    ```'))).toEqual([]);
});
