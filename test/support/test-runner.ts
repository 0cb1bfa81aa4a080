import { createClient } from '@connectrpc/connect';
import { createConnectTransport } from '@connectrpc/connect-web';
import { Result, RunnerService } from '../../lib/formats/protocol/runner_pb.ts';

/** A runner that a test works by hand, over the binary protocol. */
export async function registerRunner(world, { labels = ['linux'], name = 'box', ephemeral = false, scope = {} } = {}) {
  const transport = createConnectTransport({
    baseUrl: `${world.url}/api/actions`,
    useBinaryFormat: true,
    fetch: world.fetch,
  });
  const client = createClient(RunnerService, transport);
  const { token } = await world.ok('POST', '/api/v1/runners/registrations', scope);
  const { runner } = await client.register({ name, token, labels, ephemeral });
  const headers = { 'x-runner-uuid': runner.uuid, 'x-runner-token': runner.token };
  let tasksVersion = 0n;

  const self = {
    client,
    headers,
    id: runner.uuid,
    async fetch(requestKey) {
      const all = requestKey ? { ...headers, 'x-runner-request-key': requestKey } : headers;
      const reply = await client.fetchTask({ tasksVersion }, { headers: all });
      tasksVersion = reply.task ? 0n : reply.tasksVersion > tasksVersion ? reply.tasksVersion : tasksVersion;
      return reply.task;
    },
    /** Answers with the server's view of the result, such as 'unspecified' or 'cancelled'. */
    async report(task, result = 'unspecified', { steps, outputs } = {}) {
      const state = { id: task.id, result: Result[result.toUpperCase()], steps };
      const reply = await client.updateTask({ state, outputs }, { headers });
      return Object.keys(Result)
        .find((key) => Result[key] === reply.state.result)
        .toLowerCase();
    },
    async log(task, index, lines, noMore = false) {
      const rows = lines.map((content) => ({ content }));
      return Number(
        (await client.updateLog({ taskId: task.id, index: BigInt(index), rows, noMore }, { headers })).ackIndex,
      );
    },
    async finish(task, result = 'success', { lines = [], outputs } = {}) {
      await self.log(task, 0, lines, true);
      await self.report(task, result, { outputs });
      await world.settle();
    },
  };
  return self;
}
