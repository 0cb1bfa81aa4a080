// Stands in for Lambda's runtime: it loads the handler that the template names, and calls it with each event.
import { randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';

const [file, name] = process.env._HANDLER.split('.');
const loaded = import(pathToFileURL(`${file}.mjs`).href);

process.on('message', async ({ event, deadline }) => {
  const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => deadline - Date.now() };
  try {
    process.send({ result: await (await loaded)[name](event, context) });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
