/** Sends summaries as Belfry's and Forgejo's runners do, numbered from `first`. */
export function sendSummaries({ client, headers }, task, texts, first = 0) {
  const summaries = texts.map((content, index) => ({ stepNumber: BigInt(first + index), content }));
  return client.updateStepSummary({ taskId: task.id, summaries }, { headers });
}
