import { Code, ConnectError, createConnectRouter, type Interceptor } from '@connectrpc/connect';
import { createFetchHandler } from '@connectrpc/connect/protocol';
import { Conflict, Forbidden, NotFound, Unauthenticated, UserError } from '../../base/errors.ts';
import { HEADERS, PROTOCOL_PREFIX } from '../../formats/protocol/constants.ts';
import { PingService } from '../../formats/protocol/ping_pb.ts';
import { RunnerService } from '../../formats/protocol/runner_pb.ts';
import type { Context } from '../../platform/context.ts';
import { bearerToken, jsonReply, type HttpReply, type HttpRequest } from '../../platform/gateway.ts';
import { StillCopying } from '../../execution/checkout/archive.ts';
import { findJobByToken } from '../../execution/fleet/job-token.ts';
import { CACHE_CALLS } from './runner-service/cache-calls.ts';
import { ARTIFACT_CALLS, CHECKOUT_CALLS, HOST_TOKEN_CALLS, type JobCall } from './runner-service/job-calls.ts';
import { runnerMethods } from './runner-service/methods.ts';

const CONNECT_CODES = [
  [Unauthenticated, Code.Unauthenticated],
  [Forbidden, Code.PermissionDenied],
  [NotFound, Code.NotFound],
  [Conflict, Code.AlreadyExists],
  [UserError, Code.InvalidArgument],
] as const;

/** The routes that a job calls with its own token, by method and path. */
export const JOB_CALLS = new Map(
  Object.entries({ ...HOST_TOKEN_CALLS, ...CHECKOUT_CALLS, ...ARTIFACT_CALLS, ...CACHE_CALLS }),
);

/** Serves `/api/actions/`: the runner protocol over Connect, and the routes that a job calls with its own token. */
export function createRunnerService(context: Context): (request: HttpRequest) => Promise<HttpReply> {
  const router = createConnectRouter({ grpc: false, grpcWeb: false, interceptors: [translateErrors(context)] })
    .service(PingService, { ping: ({ data }) => ({ data }) })
    .service(RunnerService, runnerMethods(context));
  const methods = new Map(
    router.handlers.map((each) => [PROTOCOL_PREFIX + each.requestPath, createFetchHandler(each)]),
  );

  return async (request) => {
    const { url, method, headers, body } = request;
    const jobCall = JOB_CALLS.get(`${method} ${url.pathname}`);
    if (jobCall) return serveJobCall(context, jobCall, request);
    const call = method === 'POST' ? methods.get(url.pathname) : undefined;
    if (!call) throw new NotFound(`the runner protocol has no ${method} ${url.pathname}`);
    // A message whose fields all have default values has no bytes. The empty body must still be passed, or Connect
    // takes the message for missing.
    const reply = await call(new Request(url, { method, headers: headers as Record<string, string>, body }));
    return {
      statusCode: reply.status,
      headers: Object.fromEntries(reply.headers),
      body: Buffer.from(await reply.arrayBuffer()).toString('base64'),
      isBase64Encoded: true,
    };
  };
}

/**
 * Turns errors into Connect's codes. A storage failure must never look like `unauthenticated`, which makes Gitea's and
 * Forgejo's own runners exit.
 */
function translateErrors({ log }: Context): Interceptor {
  return (next) => (request) =>
    next(request).catch((error: unknown) => {
      const code = CONNECT_CODES.find(([kind]) => error instanceof kind)?.[1];
      if (code) throw new ConnectError((error as Error).message, code);
      const runnerId = request.header.get(HEADERS.uuid)?.slice(0, 36);
      log.error('runner call failed', { method: request.method.name, runnerId, error });
      throw new ConnectError('a transient failure; try again', Code.Unavailable);
    });
}

async function serveJobCall(context: Context, jobCall: JobCall, request: HttpRequest): Promise<HttpReply> {
  const job = await findJobByToken(context, bearerToken(request) ?? '');
  if (!job) throw new Unauthenticated('this is not the token of a running job');
  try {
    return jsonReply(200, await jobCall(context, job, request));
  } catch (error) {
    if (!(error instanceof StillCopying)) throw error;
    // A 5xx would set off the `errors` alarm, and 429 is the only other status on which every runner asks again.
    return jsonReply(429, { error: error.message }, { 'retry-after': '1' });
  }
}
