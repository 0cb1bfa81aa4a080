import { expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { readWorkflowTemplate } from '../../../lib/formats/workflow/adapter/template.ts';
import { Report } from '../../../lib/formats/workflow/problems.ts';
import { readYaml } from '../../../lib/formats/workflow/yaml.ts';
import { withJob, withSteps } from './files.ts';

function read(text: string) {
  const report = new Report();
  const data = readWorkflowTemplate(readYaml(text, report)!, report);
  return { data, errors: report.errors.list() };
}

test.each([
  withJob('strategy: {matrix: {os: linux, node: [20, {version: 22}]}}'),
  withJob('strategy:', '  matrix: ${{ fromJSON(needs.plan.outputs.matrix) }}'),
  withJob("if: always() && gitea.ref == 'main'", 'name: On ${{gitea.ref}} {now}'),
  withSteps('- run: |', '    echo ${{ github.sha }}', "      echo '${{ matrix.os }}'"),
  withSteps('- run: >-', '    echo ${{ github.sha', '    }} again'),
  withSteps("- run: ${{ '${{' }}"),
  `on: [push, some_future_event]\n${withJob()}`,
])('keeps %j as written', (text) => {
  expect(read(text)).toEqual({ data: parseYaml(text), errors: [] });
});

test.each([
  [withSteps('- run: |', '    echo ${{ github.sha }}', '    echo ${{ nope.x }}'), 7, 16, 'uses "nope"'],
  [withJob('name: "\\t ${{ secrets.A }}"'), 5, 15, 'uses "secrets"'],
  [withJob('name: ${{ 1 = 1 }}'), 5, 11, 'An expression in "name" is not valid'],
  [withJob('name: ${{ github.sha'), 5, 11, 'not closed'],
  [withJob('if: matrix.os'), 5, 9, 'uses "matrix"'],
  [withSteps('- uses: ${{ vars.A }}'), 5, 15, '"vars", which is unknown or not available there'],
  [withSteps('- uses: ${{ 1 }}'), 5, 15, '"uses" cannot hold an expression'],
])('finds the error in %j', (text, line, column, message) => {
  expect(read(text).errors).toEqual([{ line, column, message: expect.stringContaining(message) }]);
});
