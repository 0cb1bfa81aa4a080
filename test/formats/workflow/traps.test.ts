import { expect, test } from 'vitest';
import { parse, withJob, withSteps } from './files.ts';

function warnings(text) {
  const result = parse(text);
  expect(result.errors).toEqual([]);
  return result.warnings.map(({ line, message }) => `${line} ${message}`);
}

const grouped = (outer, inner) => `concurrency: ${outer}\n${withJob(`concurrency: ${inner}`)}`;
const withInput = (fallback, step, schedule = "schedule: [cron: '0 4 * * *']") =>
  `on:\n  ${schedule}\n  workflow_dispatch: {inputs: {Deep: {default: ${fallback}}}}\n${withSteps(step)}`;
const script = (text, ...more) => withSteps(`- run: ${JSON.stringify(text)}`, ...more);

test.each([
  [grouped('g', 'g'), '6 The job "a" has the same concurrency group as its workflow. That is a deadlock'],
  [grouped('{group: CI}', 'ci'), 'deadlock'],
  [grouped('ci-${{ github.ref }}', '{group: "ci-${{github.ref}}", cancel-in-progress: true}'), 'deadlock'],
  [
    withInput('true', '- {if: inputs.deep, run: make}'),
    '3 A scheduled run does not get this default: the input "Deep"',
  ],
  [withInput('main', '- run: make ${{ github.event.inputs.deep }}'), 'does not get this default'],
  [script('git clone https://example.com/a.git .'), "5 This clones into the workspace, which fails on Belfry's own"],
  [script('set -e\ngit clone --depth 1 \\\n  "$URL" "$GITHUB_WORKSPACE" && make'), 'clones into the workspace'],
  [script('gh repo clone acme/app ${{ github.workspace }}'), 'clones into the workspace'],
  [withJob('timeout-minutes: 14400'), '5 "timeout-minutes" is capped at 7200'],
  [withSteps('- {run: make, timeout-minutes: 99999}'), '5 "timeout-minutes" is capped at 7200'],
])('warns of %j', (text, expected) => {
  expect(warnings(text)).toEqual([expect.stringContaining(expected)]);
});

test.each([
  grouped('g', 'h'),
  withInput('true', '- {if: inputs.deep, run: make}', 'push:'),
  withInput('false', '- {if: inputs.deep, run: make}'),
  withInput('true', '- run: make'),
  withInput('main', "- run: make ${{ inputs.deep || 'main' }}"),
  script('git clone https://example.com/a.git a'),
  script('git clone . ../copy'),
  script('cd /tmp/a && git clone https://example.com/a.git .'),
  script('git clone https://example.com/a.git .', '  working-directory: a'),
  withJob('timeout-minutes: 7200'),
])('does not warn of %j', (text) => {
  expect(warnings(text)).toEqual([]);
});
