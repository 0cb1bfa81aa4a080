import { consoleFiles } from '../lib/api/console.ts';
import { route } from '../lib/api/router.ts';
import { ROUTES } from '../lib/api/routes/all.ts';
import { awsAccount } from '../lib/aws/account.ts';
import { httpHandler, type HttpHandler } from '../lib/aws/gateway.ts';
import { onLambda } from '../lib/aws/lambda.ts';
import type { Context } from '../lib/context.ts';

export function createHandler(context: Context): HttpHandler {
  const consoleFile = consoleFiles(context.consoleFolder);
  return httpHandler(context, async (request) => (await consoleFile(request)) ?? route(context, ROUTES, request));
}

export const handler = onLambda((context) => createHandler(Object.assign(context, { account: awsAccount() })));
