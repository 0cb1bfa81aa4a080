/** An error whose message is written for users: it says what is wrong and what to do. Retrying does not help. */
export class UserError extends Error {
  override get name(): string {
    return this.constructor.name;
  }
}

export class InvalidInput extends UserError {}
export class Unauthenticated extends UserError {}
export class Forbidden extends UserError {}
export class NotFound extends UserError {}
export class Conflict extends UserError {}
export class LimitReached extends Conflict {}
export class TooLarge extends UserError {}

/** A transient failure whose message may be shown to users. The same work may succeed later. */
export class Unavailable extends Error {
  override name = 'Unavailable';
  /** Milliseconds to wait before the next try, when known. */
  readonly retryAfter: number | undefined;

  constructor(message: string, options: ErrorOptions & { retryAfter?: number } = {}) {
    super(message, options);
    this.retryAfter = options.retryAfter;
  }
}

/** Nothing has failed, but the work has to wait, as for a rate limit. Waiting does not use up its tries. */
export class Throttled extends Unavailable {
  declare readonly retryAfter: number;

  constructor(message: string, retryAfter: number) {
    super(message, { retryAfter });
  }
}

/** Throttled work that has a deadline at the end of its wait, so that the sweep resumes it if its message does not. */
export class Parked extends Throttled {}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Returns the deepest cause that has a message. `fetch failed` alone would not say that a connection was refused. */
export function innermostCause(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error && error.cause.message
    ? innermostCause(error.cause)
    : error;
}
