import { expect, test } from 'vitest';
import { checkCallSecrets, declaredInputs, resolveInputs } from '../../../lib/formats/workflow/inputs.ts';
import { withJob } from './files.ts';
import { workflowOf } from './planning.ts';

const workflow = workflowOf(`on:
  workflow_dispatch:
    inputs:
      tag: {required: true}
      dry: {type: boolean, default: true}
      count: {type: number}
      size: {type: choice, options: [small, 2], default: small}
  workflow_call:
    inputs:
      ref: {type: string, default: "\${{ github.ref }}"}
      count: {type: number}
      dry: {type: boolean, required: true}
    secrets:
      key: {required: true}
      extra:
${withJob()}`);

test.each([
  [{ tag: 1 }, { tag: '1', dry: true, count: '', size: 'small' }],
  [
    { TAG: 'v', dry: 'False', count: ' 1.5', size: 2 },
    { tag: 'v', dry: false, count: 1.5, size: '2' },
  ],
])('a dispatch with %j', (given, inputs) => {
  expect(resolveInputs(workflow, 'workflow_dispatch', given)).toEqual(inputs);
});

test('every problem is listed', () => {
  expect(() => resolveInputs(workflow, 'workflow_dispatch', { x: 1, dry: 'no', count: '0x1', size: 'big' })).toThrow(
    /no input "x".*"tag" is required.*true or false, not "no".*a number, not "0x1".*one of "small", "2", not "big"/,
  );
});

test('dispatch inputs are limited in size', () => {
  expect(() => resolveInputs(workflow, 'workflow_dispatch', { tag: 'x'.repeat(65_536) })).toThrow('65535 characters');
});

test('a call evaluates defaults, and keeps empty text that is passed', () => {
  const call = (given = {}) => resolveInputs(workflow, 'workflow_call', given, { github: { ref: 'main' } });
  expect(call({ dry: false })).toEqual({ ref: 'main', count: 0, dry: false });
  expect(call({ dry: true, ref: '' }).ref).toBe('');
  expect(call).toThrow('"dry" is required');
});

test('inputs are described for forms', () => {
  const size = { name: 'size', type: 'choice', required: false, default: 'small', options: ['small', '2'] };
  expect(declaredInputs(workflow).at(-1)).toEqual(size);
  expect(declaredInputs(workflowOf(`on: workflow_dispatch\n${withJob()}`))).toEqual([]);
});

test('a call passes the required secrets, and only declared ones', () => {
  expect(() => checkCallSecrets(workflow, 'inherit')).not.toThrow();
  expect(() => checkCallSecrets(workflow, { KEY: '', extra: '' })).not.toThrow();
  expect(() => checkCallSecrets(workflow, { other: '' })).toThrow(/no secret "other".*"key" is required/);
});
