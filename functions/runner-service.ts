/** The service that runners call to get tasks and report on them. */
import type { Context } from '../lib/platform/context.ts';
import { httpHandler, type HttpHandler } from '../lib/platform/gateway.ts';
import { onLambda } from '../lib/platform/lambda.ts';
import { createRunnerService } from '../lib/server/api/runner-service.ts';

export function createHandler(context: Context): HttpHandler {
  return httpHandler(context, createRunnerService(context));
}

export const handler = onLambda(createHandler);
