import { randomUUID } from 'node:crypto';
import { appendFileSync, renameSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { systemClock, toIso } from '../../base/clock.ts';
import { errorMessage } from '../../base/errors.ts';
import { listen, refuseBrowsers, type Listening } from './loopback.ts';

export const BUS_NAME = 'belfry';

const MAX_ENTRIES = 10;
const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** As the target of a rule receives it, less the account and the region. */
export interface BusEvent {
  id: string;
  source: string;
  'detail-type': string;
  time: string;
  detail: unknown;
}

interface Entry {
  EventBusName?: string;
  Source: string;
  DetailType: string;
  Detail: string;
}

/** A stand-in for PutEvents. An event that `receive` throws on is a failed entry of a request that succeeds. */
export function startEventBridge(receive: (event: BusEvent) => void): Promise<Listening> {
  const accept = ({ EventBusName, Source, DetailType, Detail }: Entry): object => {
    try {
      if (EventBusName !== BUS_NAME) throw new Error(`local mode has only the bus ${BUS_NAME}`);
      const [id, time] = [randomUUID(), toIso(systemClock.now())];
      receive({ id, source: Source, 'detail-type': DetailType, time, detail: JSON.parse(Detail) });
      return { EventId: id };
    } catch (error) {
      return { ErrorCode: 'InternalFailure', ErrorMessage: errorMessage(error) };
    }
  };

  const server = createServer((request, response) => {
    void (json(request) as Promise<{ Entries: Entry[] }>)
      .then(({ Entries }) => {
        if (request.headers['x-amz-target'] !== 'AWSEvents.PutEvents') throw new Error('local mode has only PutEvents');
        if (Entries.length > MAX_ENTRIES) throw new Error(`a request takes at most ${MAX_ENTRIES} entries`);
        const results = Entries.map(accept);
        return { Entries: results, FailedEntryCount: results.filter((result) => 'ErrorCode' in result).length };
      })
      .catch((error: unknown) => ({ __type: 'ValidationException', message: errorMessage(error) }))
      .then((reply) => {
        response.writeHead('__type' in reply ? 400 : 200, { 'content-type': 'application/x-amz-json-1.1' });
        response.end(JSON.stringify(reply));
      });
  });
  return listen(refuseBrowsers(server));
}

/** Adds a line. A full file first becomes `FILE.1`, in place of the one before it. */
export function appendEvent(file: string, event: BusEvent, maxBytes = MAX_FILE_BYTES): void {
  const line = `${JSON.stringify(event)}\n`;
  const size = statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  if (size > 0 && size + Buffer.byteLength(line) > maxBytes) renameSync(file, `${file}.1`);
  appendFileSync(file, line, { mode: 0o600 });
}
