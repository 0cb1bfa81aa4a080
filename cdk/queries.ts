/** Saved queries for CloudWatch Logs Insights. */
import { QueryDefinition, QueryString, type QueryStringProps } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { fromDeclarations } from './declared.ts';
import type { Watched } from './signals.ts';

const ID_FIELDS = ['repo', 'schedule', 'slot', 'runId', 'job'];
const CAUSE_FIELDS = ['reason', 'error.message'];
const latestLines = (filter: string, ...fields: string[]): QueryStringProps => ({
  fields: ['@timestamp', 'message', ...fields],
  filterStatements: [filter],
  sort: '@timestamp desc',
  limit: 200,
});

/** The queries whose names start with `one` hold a placeholder id or name, which the operator replaces. */
const QUERIES = {
  errors: {
    filterStatements: ['level in ["ERROR", "WARN"]'],
    statsStatements: ['count(*) as times, latest(requestId) as lastRequest by message, kind, error.message'],
    sort: 'times desc',
  },
  crashes: latestLines('@message like /Task timed out|Status: (timeout|error)|Runtime\\.[A-Z]/', '@log', '@message'),
  deadLetters: latestLines(
    'ispresent(letter)',
    'letter',
    'messageId',
    'kind',
    'repoId',
    'scheduleId',
    'slot',
    'action',
  ),
  lateStarts: { ...latestLines('ispresent(lateMs)', 'lateMs', ...ID_FIELDS), sort: 'lateMs desc' },
  oneRepo: latestLines('repo = "org/name" or repoId = 0', ...ID_FIELDS, ...CAUSE_FIELDS),
  oneSchedule: latestLines('scheduleId = 0', ...ID_FIELDS, ...CAUSE_FIELDS),
  oneRun: latestLines('runId = 0', ...ID_FIELDS, 'runner', 'status', ...CAUSE_FIELDS),
  oneRequest: latestLines('requestId = "id" or messageId = "id"', 'method', 'path', ...ID_FIELDS, ...CAUSE_FIELDS),
} satisfies Record<string, QueryStringProps>;

/** Saves the queries in a folder named after the installation. Each searches the logs of all the functions. */
export function saveQueries(scope: Construct, { installation, handlers }: Watched): void {
  const logGroups = Object.values(handlers).map(({ logGroup }) => logGroup);
  fromDeclarations(
    QUERIES,
    (id, query) =>
      new QueryDefinition(scope, `${id}Query`, {
        queryDefinitionName: `${installation}/${id}`,
        queryString: new QueryString(query),
        logGroups,
      }),
  );
}
