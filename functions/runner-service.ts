import { createRunnerService } from '../lib/server/api/runner-service.ts';
import { httpHandler, type HttpHandler } from '../lib/platform/gateway.ts';
import { onLambda } from '../lib/platform/lambda.ts';
import type { Context } from '../lib/platform/context.ts';

export function createHandler(context: Context): HttpHandler {
  return httpHandler(context, createRunnerService(context));
}

export const handler = onLambda(createHandler);
