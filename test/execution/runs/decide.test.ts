import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decideNextActions } from '../../../lib/execution/runs/decide.ts';
import { stateForRerun } from '../../../lib/execution/runs/reopen.ts';
import { legGate, legIds, RunProgress, stageId } from '../../../lib/execution/runs/state.ts';

const { workflow } = fc.letrec((tie) => ({
  workflow: fc.array(tie('job'), { minLength: 1, maxLength: 3 }),
  job: fc.record({
    needs: fc.uniqueArray(fc.nat(2)),
    legs: fc.integer({ min: 1, max: 3 }),
    maxParallel: fc.constantFrom(undefined, 1, 2),
    failFast: fc.boolean(),
    always: fc.boolean(),
    gated: fc.boolean(),
    calls: fc.oneof({ maxDepth: 2 }, fc.constant(undefined), tie('workflow')),
  }),
}));

/** Plays storage, runners and concurrency groups against the state machine, in an order that `random` picks. */
class Model {
  run = { status: 'queued', error: '', stages: [], gates: [], results: {}, admitted: {}, evicted: {} };
  jobs = new Map();
  started = new Set();

  constructor(jobs, random) {
    this.random = (size) => random.next().value % size;
    this.add('', jobs);
  }

  add(scope, jobs) {
    for (const [index, job] of jobs.entries()) {
      const id = stageId(scope, `j${index}`);
      const needs = job.needs.filter((need) => need < index).map((need) => stageId(scope, `j${need}`));
      this.jobs.set(id, job);
      this.run.stages.push({ id, scope, needs });
    }
  }

  plan({ stage, stop }) {
    const progress = new RunProgress(this.run);
    const { legs, maxParallel, failFast, always, gated, calls } = this.jobs.get(stage.id);
    const ancestors = progress.ancestorsOf(stage).map((ancestor) => progress.stageResult(ancestor));
    expect(ancestors).not.toContain(undefined);
    if (stop?.barred || (!always && (stop || ancestors.some((result) => result !== 'success')))) {
      stage.verdict = { result: stop ? 'cancelled' : 'skipped', reason: '' };
      return;
    }
    const held = Array.from({ length: legs }, () => ({ released: false }));
    stage.plan = { legs: held, isMatrix: true, failFast, maxParallel, survivesCancel: always, calls, filed: false };
    for (const leg of legIds(stage)) {
      if (gated) this.run.gates.push({ id: legGate(leg), state: 'new' });
      if (calls) this.add(leg, calls);
    }
  }

  release({ stage, leg }) {
    const results = new RunProgress(this.run).legResults(stage);
    stage.plan.legs[legIds(stage).indexOf(leg)].released = true;
    const busy = stage.plan.legs.filter(({ released }, index) => released && !results[index]);
    expect(busy.length).toBeLessThanOrEqual(stage.plan.maxParallel ?? Infinity);
    if (this.jobs.get(stage.id).gated) expect(this.run.admitted[legGate(leg)]).toBe(true);
    if (stage.plan.calls) return;
    expect(this.started.has(leg)).toBe(false);
    this.started.add(leg);
  }

  apply(action) {
    const { run } = this;
    if (action.kind === 'plan' || action.kind === 'release') this[action.kind](action);
    if (action.kind === 'create') action.stage.plan.filed = true;
    if (action.kind === 'stop') run.results[action.leg] = 'cancelled';
    if (action.gate) action.gate.state = action.kind === 'join' ? 'joined' : 'left';
    if (action.kind === 'finish') run.status = action.result;
    if (action.kind === 'announce') run.announced = true;
  }

  play({ faults }) {
    const { run } = this;
    while (!run.announced) {
      const running = [...this.started].filter((leg) => !run.results[leg]);
      const inLine = run.gates.filter(({ id, state }) => state === 'joined' && !run.admitted[id] && !run.evicted[id]);
      const moves = [
        ...decideNextActions(run).map((action) => () => this.apply(action)),
        ...running.map((leg) => () => (run.results[leg] = faults && this.random(5) === 0 ? 'failure' : 'success')),
        ...inLine.map(
          ({ id }) =>
            () =>
              faults && this.random(8) === 0 ? (run.evicted[id] = 'x') : (run.admitted[id] = true),
        ),
      ];
      expect(moves.length, 'the run is stuck').toBeGreaterThan(0);
      moves[this.random(moves.length)]();
      if (faults && this.random(60) === 0 && run.status === 'queued') run.cancelled = 'by test';
    }
    expect([...this.started].filter((leg) => !run.results[leg])).toEqual([]);
    expect(run.gates.filter(({ state }) => state === 'joined')).toEqual([]);
  }
}

const randomness = fc.noBias(fc.infiniteStream(fc.nat()));

it('ends every run, starts no leg twice or out of turn, and leaves every group', () => {
  const property = fc.property(workflow, randomness, (jobs, random) => {
    const model = new Model(jobs, random);
    model.play({ faults: true });
    const { status, results, cancelled } = model.run;
    if (!cancelled) expect(status === 'failure').toBe(Object.values(results).includes('failure'));
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

it('reruns what failed until all has succeeded, and keeps only successes', () => {
  const property = fc.property(workflow, randomness, (jobs, random) => {
    const model = new Model(jobs, random);
    model.play({ faults: true });
    Object.assign(model.run, stateForRerun(model.run, true), {
      status: 'queued',
      announced: false,
      cancelled: undefined,
    });
    expect(Object.values(model.run.results).filter((result) => result !== 'success')).toEqual([]);
    model.started = new Set(Object.keys(model.run.results));
    model.play({ faults: false });
    expect(model.run.status).toBe('success');
  });
  fc.assert(property, { seed: 2, numRuns: 150 });
});
