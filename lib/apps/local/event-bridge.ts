import { randomUUID } from 'node:crypto';
import { appendFileSync, renameSync, statSync } from 'node:fs';
import { systemClock, toIso } from '../../base/clock.ts';
import { errorMessage } from '../../base/errors.ts';
import { serveAwsJson } from './aws-json.ts';
import type { Listening } from './loopback.ts';

export const BUS_NAME = 'belfry';

const MAX_ENTRIES = 10;
const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** An event as the target of a rule receives it, without the account and the region. */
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

/** Emulates PutEvents. If `receive` throws, the event is reported as a failed entry and the request still succeeds. */
export function startEventBridge(receive: (event: BusEvent) => void): Promise<Listening> {
  const accept = ({ EventBusName, Source, DetailType, Detail }: Entry): object => {
    try {
      if (EventBusName !== BUS_NAME) throw new Error(`local mode has only the bus ${BUS_NAME}`);
      const id = randomUUID();
      const time = toIso(systemClock.now());
      receive({ id, source: Source, 'detail-type': DetailType, time, detail: JSON.parse(Detail) });
      return { EventId: id };
    } catch (error) {
      return { ErrorCode: 'InternalFailure', ErrorMessage: errorMessage(error) };
    }
  };

  return serveAwsJson((target, body) => {
    const { Entries } = body as { Entries: Entry[] };
    if (target !== 'AWSEvents.PutEvents') throw new Error('local mode has only PutEvents');
    if (Entries.length > MAX_ENTRIES) throw new Error(`a request takes at most ${MAX_ENTRIES} entries`);
    const results = Entries.map(accept);
    return { Entries: results, FailedEntryCount: results.filter((result) => 'ErrorCode' in result).length };
  }, 'Validation');
}

/** Appends the event as a line of JSON. A full file is first renamed to `FILE.1`, replacing the previous one. */
export function appendEvent(file: string, event: BusEvent, maxBytes = MAX_FILE_BYTES): void {
  const line = `${JSON.stringify(event)}\n`;
  const size = statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  if (size > 0 && size + Buffer.byteLength(line) > maxBytes) renameSync(file, `${file}.1`);
  appendFileSync(file, line, { mode: 0o600 });
}
