/** The REST API, the files of the web console, and the summaries that Gitea's runner uploads. */
import { awsAccount } from '../lib/platform/aws/account.ts';
import type { Context } from '../lib/platform/context.ts';
import { httpHandler, type HttpHandler } from '../lib/platform/gateway.ts';
import { onLambda } from '../lib/platform/lambda.ts';
import { consoleFiles } from '../lib/server/api/console.ts';
import { routeRequest } from '../lib/server/api/router.ts';
import { ROUTES } from '../lib/server/api/routes/all.ts';
import { serveSummaryUpload } from '../lib/server/api/runner-service/summary-upload.ts';

export function createHandler(context: Context): HttpHandler {
  const consoleFile = consoleFiles(context.consoleFolder);
  return httpHandler(
    context,
    async (request) =>
      (await consoleFile(request)) ??
      (await serveSummaryUpload(context, request)) ??
      routeRequest(context, ROUTES, request),
  );
}

export const handler = onLambda((context) => createHandler(Object.assign(context, { account: awsAccount() })));
