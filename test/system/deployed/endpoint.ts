import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { listen } from '../../../lib/apps/local/loopback.ts';
import { limitBreaches } from '../../support/aws-limits.ts';
import { isAllowed, permissionsFor } from './iam.ts';

const SERVICES = { events: 'eventBridge', secretsmanager: 'secretsManager' };

/**
 * The one address that the functions know of AWS. It tells from a request's access key whose it is, presigned or not,
 * holds it to that role and to AWS's limits, and passes it on to an emulator. It does not verify signatures.
 */
export class Endpoint {
  /** Statements, by access key. */
  roles = {};
  /** The URL of each service's emulator. */
  emulators = {};
  /** By ARN: `{ url, id }` of the emulator that holds the secret. */
  secrets = {};
  /** `{ by, action, resource, presigned }`, for what was allowed and what was not. */
  allowed = [];
  denied = [];
  /** Breaches of limits, and requests that could not be read. */
  faults = [];
  /** The detail of each event on the bus. */
  published = [];

  async start() {
    const server = createServer(async (incoming, outgoing) => {
      const { status, headers, body } = await this.#answer(incoming).catch((error) => {
        this.faults.push(error.message);
        return refusal(400, 'ValidationException');
      });
      // The SDK would take the real date for a skewed clock, and try again whatever was refused.
      const { date, ...undated } = headers ?? {};
      outgoing.sendDate = false;
      outgoing.writeHead(status, undated).end(body);
    });
    return Object.assign(this, await listen(server));
  }

  async #answer(incoming) {
    const body = await buffer(incoming);
    const { by, presigned, ...call } = readCall(incoming, body);
    const needed = permissionsFor(call).map((permission) => ({ by, ...permission, presigned }));
    const missing = needed.filter((permission) => !isAllowed(this.roles[by], permission));
    this.denied.push(...missing);
    if (missing.length > 0) return refusal(403, 'AccessDenied');
    this.allowed.push(...needed);
    this.faults.push(...limitBreaches(call));

    const { service, command, input } = call;
    if (service === 'eventBridge') {
      this.published.push(...input.Entries.map(({ Detail }) => JSON.parse(Detail)));
      return { status: 200, body: JSON.stringify({ Entries: input.Entries.map(() => ({ EventId: randomUUID() })) }) };
    }
    if (service === 'lambda') {
      const AccountLimit = { ConcurrentExecutions: 10, UnreservedConcurrentExecutions: 10 };
      return { status: 200, body: JSON.stringify({ AccountLimit }) };
    }
    if (service === 'secretsManager') {
      const { url, id } = this.secrets[input.SecretId];
      return forward(url, incoming, Buffer.from(JSON.stringify({ ...input, SecretId: id })));
    }
    const reply = await forward(this.emulators[service], incoming, body);
    if (command === 'UpdateItem') this.faults.push(...limitBreaches({ ...call, output: JSON.parse(reply.body) }));
    return reply;
  }
}

function readCall({ method, url, headers }, body) {
  const { pathname, searchParams: query } = new URL(url, 'http://127.0.0.1');
  const presigned = query.has('X-Amz-Credential');
  const credential = query.get('X-Amz-Credential') ?? /Credential=([^,]+)/.exec(headers.authorization)[1];
  const [by, , , name] = credential.split('/');
  const caller = { by, presigned, service: SERVICES[name] ?? name };
  if (name === 'lambda' && pathname.includes('/account-settings')) {
    return { ...caller, command: 'GetAccountSettings', input: {} };
  }
  if (name !== 's3') return { ...caller, command: headers['x-amz-target'].split('.')[1], input: JSON.parse(body) };

  const [Bucket, ...path] = pathname.slice(1).split('/').map(decodeURIComponent);
  const input = { Bucket, Key: path.join('/') || undefined, PartNumber: Number(query.get('partNumber')), Body: body };
  const marker = ['list-type', 'uploads', 'uploadId'].find((each) => query.has(each));
  const command = {
    GET: 'GetObject',
    HEAD: 'HeadObject',
    PUT: 'PutObject',
    'GET list-type': 'ListObjectsV2',
    'POST uploads': 'CreateMultipartUpload',
    'PUT uploadId': 'UploadPart',
    'POST uploadId': 'CompleteMultipartUpload',
  }[marker ? `${method} ${marker}` : method];
  if (!command) throw new Error(`${by} made an S3 request that is not known here: ${method} ${url}`);
  return { ...caller, command, input };
}

async function forward(origin, { method, url, headers }, body) {
  const { expect, 'transfer-encoding': chunked, ...kept } = headers;
  const outgoing = request(origin + url, { method, headers: { ...kept, 'content-length': body.length } });
  const [reply] = await once(outgoing.end(body), 'response');
  return { status: reply.statusCode, headers: reply.headers, body: await buffer(reply) };
}

function refusal(status, type) {
  return { status, headers: { 'x-amzn-errortype': type } };
}
