import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import type { JobLog } from './job-log.ts';
import { splitLines } from './lines.ts';

/** Room for a `::set-output` of 1 MiB in which every character is escaped. */
export const MAX_COMMAND_LENGTH = 4 * 1024 * 1024;

/**
 * The one pipe that all of a job's processes write to, so that stdout and stderr keep their order.
 * It is a named pipe because Node's own are sockets, on which `echo > /dev/stderr` fails.
 */
export class OutputPipe {
  /**
   * While set, this is called with each line that looks like a workflow command. It returns true to keep the line out
   * of the log.
   */
  intercept: ((line: string) => boolean) | undefined;
  readonly #path: string;
  readonly #reader: Socket;
  readonly #writer: Socket;
  readonly #marker = randomUUID();
  readonly #events = new EventEmitter();
  readonly #copying: Promise<void>;

  static async open(path: string, log: JobLog): Promise<OutputPipe> {
    await promisify(execFile)('mkfifo', ['-m', '600', path]);
    return new OutputPipe(path, log);
  }

  private constructor(path: string, log: JobLog) {
    const { O_RDONLY, O_WRONLY, O_NONBLOCK } = constants;
    this.#path = path;
    this.#reader = new Socket({ fd: openSync(path, O_RDONLY | O_NONBLOCK), writable: false }).setEncoding('utf8');
    this.#writer = new Socket({ fd: openSync(path, O_WRONLY | O_NONBLOCK), readable: false });
    // Either end fails only once the reader is gone, and then `flush` has nothing to wait for.
    this.#writer.on('error', () => undefined);
    this.#copying = this.#copy(log).catch(() => undefined);
  }

  /**
   * Calls `start` with a descriptor for a new process to inherit. Each process gets its own, since it may make the
   * descriptor non-blocking.
   */
  attach<T>(start: (descriptor: number) => T): T {
    // Opening a pipe that has no reader would block this whole process.
    if (this.#reader.destroyed) throw new Error("The job's output is closed.");
    const descriptor = openSync(this.#path, constants.O_WRONLY);
    try {
      return start(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  /**
   * Waits until all that was written so far is in the log, by sending a marker after it.
   * The end of the pipe cannot serve for that: a background process holds it open.
   */
  async flush(): Promise<void> {
    const seen = once(this.#events, 'marker');
    this.#writer.write(`\n${this.#marker}\n`);
    await Promise.race([seen, this.#copying]);
  }

  async close(): Promise<void> {
    await this.flush();
    this.#writer.destroy();
    this.#reader.destroy();
  }

  async #copy(log: JobLog): Promise<void> {
    // `flush` writes a line break before its marker, which can produce an empty line. So an empty line is logged only
    // once the next line proves not to be the marker.
    let blankPending = false;
    const isCommand = (line: string): boolean => /^\s*::/.test(line);
    const limit = (line: string): number => Math.max(log.lineLimit, isCommand(line) ? MAX_COMMAND_LENGTH : 0);
    for await (const lines of splitLines(this.#reader, limit)) {
      for (const line of lines) {
        if (line === this.#marker) this.#events.emit('marker');
        else {
          if (blankPending) log.write('');
          if (line && !(isCommand(line) && this.intercept?.(line))) log.write(line);
        }
        blankPending = line === '';
      }
      await log.waitForRoom();
    }
  }
}
