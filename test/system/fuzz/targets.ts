/** Each target does with an input what the server would. It returns if the input is accepted, and throws if not. */
import assert from 'node:assert/strict';
import { RE2JS } from 're2js';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { describeRecurrence } from '../../../lib/formats/times/describe.ts';
import { spacingError } from '../../../lib/formats/times/min-interval.ts';
import { parseRecurrence } from '../../../lib/formats/times/recurrence.ts';
import { Budget } from '../../../lib/formats/workflow/budget.ts';
import { isTrue } from '../../../lib/formats/workflow/expressions.ts';
import { compileFilter } from '../../../lib/formats/workflow/filters.ts';
import { planJob, runName, workflowConcurrency } from '../../../lib/formats/workflow/jobs.ts';
import { generateMatrix } from '../../../lib/formats/workflow/matrix/config/generate.ts';
import { loadMatrixConfig } from '../../../lib/formats/workflow/matrix/config/load.ts';
import { formatProblems, parseWorkflowFile } from '../../../lib/formats/workflow/parse.ts';
import { isTriggeredBy } from '../../../lib/formats/workflow/triggers.ts';
import { bindWorkflow } from '../../../lib/formats/workflow/vela/bind.ts';

/** What the engine says of a bug. Some refusals wrap any error, so their class alone proves nothing. */
const ENGINE_FAULT =
  /Maximum call stack|Invalid (string|array) length|Cannot read prop|is not (a function|iterable)|\[object Object\]/;
const MAX_MESSAGE_LENGTH = 10_000;

const TARGETS = {
  cron({ seed, after, ...fields }) {
    const recurrence = parseRecurrence(fields, seed);
    assert.doesNotMatch(
      [describeRecurrence(recurrence), spacingError(recurrence, 300_000) ?? ''].join(),
      /undefined|NaN/,
    );
    for (let count = 0, time = after; count < 5; count++) {
      const slot = recurrence.next(time);
      if (slot === undefined) break;
      assert.ok(slot > time && recurrence.names(slot), `${slot} is not a slot after ${time}`);
      time = slot;
    }
  },

  expressions({ workflow, outputs }) {
    const text = outputs.text.slice(0, 48_000);
    planRun(read('ci.yml', workflow), new Budget(), {
      github: { ref: 'refs/heads/main', event: { head_commit: { message: text } } },
      inputs: { text },
      vars: { TEXT: text },
      needs: { first: { result: 'success', outputs } },
    });
  },

  filters({ key, patterns, names }) {
    const jobs = { a: { 'runs-on': 'linux', steps: [{ run: 'make' }] } };
    const workflow = read('ci.yml', JSON.stringify({ on: { push: { [key]: patterns } }, jobs }));
    const ref = key.startsWith('tags') ? { tag: names[0] } : { branch: names[0] };
    isTriggeredBy(workflow, { name: 'push', ...ref, changedFiles: names });
    for (const pattern of patterns.filter((it) => !it.startsWith('!') && it.isWellFormed()).slice(0, 3)) {
      const [actual, expected] = [compileFilter([pattern]), asRegex(pattern)];
      for (const name of names.filter(({ length }) => length < 100).slice(0, 20)) {
        assert.equal(actual(name), expected.matcher(name).matches(), `${pattern} against ${name}`);
      }
    }
  },

  async 'matrix-files'({ files, options }) {
    const budget = new Budget();
    const readFile = async (path) => (Object.hasOwn(files, path) ? Buffer.from(files[path]) : undefined);
    const config = await loadMatrixConfig('0.json', readFile, budget);
    const { jobs } = generateMatrix(config, { ...options, env: { HOME: '/home/ci' }, budget });
    assert.equal(new Set(jobs.map(({ name }) => name.toLowerCase())).size, jobs.length, 'two jobs have one name');
  },

  vela({ pipeline, branch, title, labels }) {
    const event = { action: 'opened', pull_request: { title, labels: labels.map((name) => ({ name })) } };
    const github = { event_name: 'pull_request', ref: 'refs/pull/1/merge', base_ref: branch, event };
    const budget = new Budget();
    planRun(bindWorkflow(read('.vela.yml', pipeline), github, budget), budget, {
      github,
      inputs: {},
      vars: {},
      needs: {},
    });
  },
};

/** Whether the input was accepted. Anything but a clear refusal is thrown on. */
export async function tryInput(target, input) {
  try {
    await TARGETS[target](input);
    return true;
  } catch (error) {
    const { message } = error;
    if (error instanceof InvalidInput && message.length <= MAX_MESSAGE_LENGTH && !ENGINE_FAULT.test(message))
      return false;
    throw error;
  }
}

function read(path, text) {
  const { workflow, errors } = parseWorkflowFile(path, Buffer.from(text));
  if (!workflow) throw new InvalidInput(formatProblems(path, errors));
  return workflow;
}

/** Plans every job on one budget, and keeps the plans and payloads in memory together. */
function planRun(workflow, budget, contexts) {
  runName(workflow, contexts, budget);
  workflowConcurrency(workflow, contexts, budget);
  const legs = workflow.jobs.flatMap((job) => {
    isTrue(job.if, { contexts, budget });
    return planJob(workflow, job.id, contexts, budget).legs;
  });
  return legs.slice(0, 1024).map((leg) => leg.payload?.());
}

/** A second reading of a valid filter pattern, to hold the matcher against. */
function asRegex(pattern) {
  const parts = [];
  for (const [token] of pattern.matchAll(/\\.|\*{2,}\/?|\[[^\]]*\]|./gsu)) {
    if (token === '?' || token === '+') parts.push(`(?:${parts.pop()})${token}`);
    else if (token.startsWith('*')) parts.push(token === '*' ? '[^/]*' : token.endsWith('/') ? '(?:.*/)?' : '.*');
    else if (token.startsWith('[')) parts.push(`[${token.slice(1, -1).replace(/.-.|./gsu, escapeMember)}]`);
    else parts.push(RE2JS.quote(token.replace(/^\\/, '')));
  }
  return RE2JS.compile(parts.join(''), RE2JS.DOTALL);
}

function escapeMember(member) {
  return [...member].length === 3 ? member : `\\x{${member.codePointAt(0).toString(16)}}`;
}
