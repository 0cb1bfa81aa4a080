import { Logger } from '@aws-lambda-powertools/logger';
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { join } from 'node:path';
import { systemClock, type Clock } from '../base/clock.ts';
import { Bucket } from './aws/bucket.ts';
import { Bus } from './aws/bus.ts';
import { createClients, type Clients } from './aws/clients.ts';
import { Mail } from './aws/mail.ts';
import { embeddedMetrics, type Metrics } from './aws/metrics.ts';
import { Queues } from './aws/queues.ts';
import { MAIL_TOPIC_VARIABLE, QUEUES, SECRETS, VARIABLES } from './aws/resources.ts';
import { Table } from './aws/table.ts';
import { Vault } from './aws/vault.ts';
import type { Host } from './host.ts';
import { readSettings, type Environment, type Settings } from './settings.ts';

export const CONSOLE_VARIABLE = 'BELFRY_CONSOLE_FOLDER';
export const BUILTINS_VARIABLE = 'BELFRY_BUILTINS_FILE';

/** Messages are stable sentences; identifiers go in the fields. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', (message: string, fields?: LogFields) => void>;
export type LogFields = Record<string, unknown>;

/** Everything outside the process that the code touches. Handlers get one, and pass it down. */
export interface Context {
  readonly clock: Clock;
  readonly settings: Settings;
  readonly log: Log;
  readonly metrics: Metrics;
  readonly table: Table;
  readonly queues: Queues;
  readonly bucket: Bucket;
  readonly bus: Bus;
  readonly vault: Vault;
  /** Absent in local mode. */
  readonly mail: Mail | undefined;
  /** Looks up the addresses of a host that a user named. */
  readonly resolveHost: (name: string) => Promise<LookupAddress[]>;
  /** The built console. On Lambda it lies beside the bundle. */
  readonly consoleFolder: string;
  /** The built-in actions, bundled for stock runners. On Lambda they lie beside the runner service's bundle. */
  readonly builtinsFile: string;
  /** The hosts that only this process offers. Use `loadHost` to find any host, configured ones included. */
  readonly hosts: ReadonlyMap<string, Host>;
}

export interface ContextOptions {
  clients?: Clients;
  clock?: Clock;
  log?: Log;
  /** Returns the id of the current request. The default log calls it for each line. */
  requestId?: () => string;
  metrics?: Metrics;
  /** Hosts that only this process can offer, such as `git` in local mode. */
  hosts?: Record<string, Host>;
}

export function createContext(env: Environment, options: ContextOptions = {}): Context {
  const settings = readSettings(env);
  const { clients = createClients(), clock = systemClock } = options;
  const required = (variable: string): string => {
    const value = env[variable];
    if (!value) throw new Error(`${variable} is not set; the stack or the local host should have set it`);
    return value;
  };
  const mailTopic = env[MAIL_TOPIC_VARIABLE];

  return {
    clock,
    settings,
    log: options.log ?? structuredLog(settings, options.requestId),
    // The bus is named after the installation.
    metrics: options.metrics ?? embeddedMetrics(required(VARIABLES.bus)),
    table: new Table(clients.dynamodb, required(VARIABLES.table)),
    queues: new Queues(clients.sqs, (name) => required(QUEUES[name].variable), clock),
    bucket: new Bucket(clients.s3, required(VARIABLES.bucket)),
    bus: new Bus(clients.eventBridge, required(VARIABLES.bus), clock),
    vault: new Vault(clients.secretsManager, (name) => required(SECRETS[name].variable), clock),
    mail: mailTopic ? new Mail(clients.sns, mailTopic) : undefined,
    resolveHost: (name) => lookup(name, { all: true }),
    consoleFolder: env[CONSOLE_VARIABLE] ?? join(import.meta.dirname, 'console'),
    builtinsFile: env[BUILTINS_VARIABLE] ?? join(import.meta.dirname, 'builtins', 'index.cjs'),
    hosts: new Map(Object.entries(options.hosts ?? {})),
  };
}

function structuredLog({ logLevel }: Settings, requestId?: () => string): Log {
  const logger = new Logger({ serviceName: 'belfry', logLevel });
  const logAt =
    (level: keyof Log) =>
    (message: string, fields: LogFields = {}) =>
      logger[level](message, { requestId: requestId?.(), ...fields });
  return { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };
}
