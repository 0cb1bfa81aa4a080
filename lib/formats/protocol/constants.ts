/** Calls go to `<server><prefix>/<service>/<method>`. */
export const PROTOCOL_PREFIX = '/api/actions';

export const HEADERS = {
  uuid: 'x-runner-uuid',
  token: 'x-runner-token',
  /** A runner repeats this key until a fetch succeeds, so that a task whose reply was lost is handed over again. */
  requestKey: 'x-runner-request-key',
} as const;

/** A runner with this label takes any job. */
export const ANY_LABEL = '*';

/** Belfry's addition to the protocol: trades a job's token for a `CheckoutGrant`. */
export const CHECKOUT_PATH = `${PROTOCOL_PREFIX}/checkout`;

/** Holds a Vela step's script. Belfry's runner, which has no containers, runs what it finds here. */
export const COMMANDS_VARIABLE = 'BELFRY_COMMANDS';

/** The secret or variable that makes a job's log keep its `::debug::` lines. */
export const STEP_DEBUG = 'ACTIONS_STEP_DEBUG';

/**
 * Limits on a job's outputs, in bytes. The server enforces them, and Belfry's runner checks them before it sends any.
 */
export const OUTPUT_LIMITS = { name: 255, value: 2 ** 20, total: 2 * 2 ** 20 } as const;
