import { stringify } from 'yaml';

const job = (fields) => ({ 'runs-on': 'linux', steps: [{ run: 'make' }], ...fields });

/** What the simulated repos hold, each with what the model expects of it: `legs` per job, and its limits. */
export const WORKFLOWS = {
  single: { jobs: { build: job() }, legs: { build: 1 } },
  graph: {
    jobs: { test: job({ strategy: { matrix: { n: [1, 2, 3] }, 'max-parallel': 2 } }), ship: job({ needs: 'test' }) },
    legs: { test: 3, ship: 1 },
    maxParallel: 2,
  },
  grouped: { jobs: { deploy: job({ concurrency: 'production' }) }, legs: { deploy: 1 }, isExclusive: true },
};

export const pathOf = (name) => `.github/workflows/${name}.yml`;

export function fileOf(kind, on = 'workflow_dispatch') {
  return stringify({ name: kind, on, jobs: WORKFLOWS[kind].jobs });
}
