import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { errorMessage } from '../../base/errors.ts';
import { listen, refuseBrowsers, type Listening } from './loopback.ts';

/**
 * Serves AWS's JSON protocol on loopback. `handle` gets each request's `x-amz-target` header and its parsed body, and
 * returns the reply. If it throws, or the body is not JSON, the reply is an error of the type `errorType`.
 */
export function serveAwsJson(handle: (target: string, body: unknown) => object, errorType: string): Promise<Listening> {
  const server = createServer((request, response) => {
    void json(request)
      .then((body) => handle(String(request.headers['x-amz-target']), body))
      .catch((error: unknown) => errorReply(errorType, errorMessage(error)))
      .then((reply) => {
        response.writeHead('__type' in reply ? 400 : 200, { 'content-type': 'application/x-amz-json-1.1' });
        response.end(JSON.stringify(reply));
      });
  });
  return listen(refuseBrowsers(server));
}

/** `type` is the name of an AWS error without its `Exception` suffix. */
export function errorReply(type: string, message: string): object {
  return { __type: `${type}Exception`, message };
}
