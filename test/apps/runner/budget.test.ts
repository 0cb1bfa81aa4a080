import { expect, test } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { grown } from '../../formats/workflow/costly.ts';
import { runOne } from './fake-server.ts';

test("a job's expressions share one budget, and a step that cleans up still runs after it is gone", async () => {
  const env = Object.fromEntries(range(20).map((n) => [`V${n}`, `\${{ contains(${grown(6)}, 'y') }}`]));
  const { job } = await runOne({
    steps: [
      { run: 'true', env },
      { run: 'true', env },
      { run: 'echo ${{ job.status }}', if: 'always()' },
    ],
  });
  expect(job.state.steps.map(({ result }) => result)).toEqual([Result.SUCCESS, Result.FAILURE, Result.SUCCESS]);
  expect(job.output(1).join()).toContain('builds too much text');
  expect(job.output(2)).toEqual(['failure']);
});
