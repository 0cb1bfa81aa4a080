/** Finds the calls to the git host in a script. It reads the script's own text, and not the programs that it starts. */
import { CODE_SCANNING, OIDC, RUN_ARTIFACTS } from './known-actions.ts';
import type { Access } from '../permissions.ts';

export type Call = { what: string } & (
  | { kind: 'push' }
  | { kind: 'service'; service: string }
  /** `gh` and `request` find the host by themselves. `api` finds it in `GITHUB_API_URL`. */
  | { kind: 'gh' | 'request' | 'api'; access: Access }
);

const THIS_RUN = "GitHub's record of this run, by its id";
const RUN_ID = /github\.run_id|GITHUB_RUN_ID|context\.runId/i;
/** The patterns see no more of a command, which bounds their time. */
const MAX_COMMAND_LENGTH = 2000;

/** What may stand before a command's name: keywords, wrappers and assignments. */
const PREFIX =
  /^(?:(?:if|then|else|elif|do|while|until|time|sudo|env|exec|retry|xargs(?: -\S+)*|timeout \S+|[!{]|\w+=\S*) )*/;
const GH = /^gh (?:(?:-R|--repo) \S+ )?([a-z-]+)(?: ([a-z-]+))?/;
const GH_LOCAL = ['auth', 'config', 'alias', 'completion', 'help', 'version', '--version', '--help'];
const GH_READS = /^(?:list|ls|view|status|diff|checks|checkout|download|clone|watch|get|verify|install)$/;
const WRITING_METHOD = /(?:-X|--request|--method|-Method)[ =]?(?:POST|PUT|PATCH|DELETE)\b/i;

const SERVICE_COMMANDS: [RegExp, string][] = [
  [/^(?:npm|pnpm|yarn(?: npm)?) publish\b.*--provenance(?![=-])/, OIDC],
  [/^cosign (?:sign|attest)(?:-blob)? (?!.*--key)/, OIDC],
  [/^codeql github upload-results/, CODE_SCANNING],
];

export function callsInShell(script: string): Call[] {
  const calls = commandsIn(script).flatMap((command) => callOf(command) ?? []);
  if (!script.includes('ACTIONS_ID_TOKEN_REQUEST_')) return calls;
  return [...calls, { kind: 'service', what: 'ACTIONS_ID_TOKEN_REQUEST_URL', service: OIDC }];
}

/** Splits a script into commands. Comments are dropped, and what is in quotes starts no command, except in `$( )`. */
function commandsIn(script: string): string[] {
  const text = script
    .replace(/\\\r?\n/g, ' ')
    .replace(/\$\{\{([^{}]*)\}\}/g, (_, source: string) => source.replace(/[^\w.]/g, ''));
  const commands: string[] = [];
  const lines = text.split('\n');
  const trimmedLines = new Set(lines.map((line) => line.trim()));
  let delimiter: string | undefined;
  for (const line of lines) {
    if (delimiter !== undefined) {
      if (line.trim() === delimiter) delimiter = undefined;
      continue;
    }
    // A here-document is text, unless a shell reads it.
    const word = /(?<!<)<<-? ?(['"]?)([A-Za-z_]\w{0,99})\1(?:\s|$)/.exec(line)?.[2];
    if (word && trimmedLines.has(word) && !/(?:^|\s)(?:ba)?sh\s/.test(line)) delimiter = word;
    for (const command of splitLine(line)) commands.push(command);
  }
  return commands.map((it) => it.slice(0, MAX_COMMAND_LENGTH).replace(/\s+/g, ' ').trim().replace(PREFIX, ''));
}

function splitLine(line: string): string[] {
  const commands: string[] = [];
  /** The quote that was open at each enclosing `$(`. */
  const outer: string[] = [];
  let quote = '';
  let command = '';
  const end = (): void => {
    commands.push(command);
    command = '';
  };
  for (const [token] of line.matchAll(/\\.|\$\(|(?<!\S)#|[\w./:=-]+|./g)) {
    if (token === '$(' && quote !== "'") {
      outer.push(quote);
      quote = '';
      end();
    } else if (token === quote) quote = '';
    else if (quote) command += token;
    else if (token === '"' || token === "'") quote = token;
    else if (token === '#' && !/\S$/.test(command.slice(-1))) break;
    else if (';|&()`'.includes(token)) {
      if (token === ')') quote = outer.pop() ?? '';
      end();
    } else command += token;
  }
  return [...commands, command];
}

function callOf(command: string): Call | undefined {
  if (/^git (?:(?:-[cC] \S+|--\S+) )*push\b/.test(command)) return { kind: 'push', what: 'git push' };
  const service = SERVICE_COMMANDS.find(([pattern]) => pattern.test(command))?.[1];
  if (service) return { kind: 'service', what: command.split(' ', 2).join(' '), service };

  const [, group, verb = ''] = GH.exec(command) ?? [];
  if (group === 'api') return apiCall('gh', 'gh api', command, ghApiWrites(command));
  if (group && !GH_LOCAL.includes(group)) {
    const what = `gh ${group} ${verb}`.trim();
    if (group === 'run' && RUN_ID.test(command)) return { kind: 'service', what, service: THIS_RUN };
    if (what === 'gh run download') return { kind: 'service', what, service: RUN_ARTIFACTS };
    return { kind: 'gh', what, access: group === 'search' || GH_READS.test(verb || group) ? 'read' : 'write' };
  }

  const client = /^(?:curl|wget|Invoke-RestMethod|Invoke-WebRequest)\b/i.exec(command)?.[0];
  if (!client) return undefined;
  const writes =
    WRITING_METHOD.test(command) || (/ (?:-d|--data\S*|--json)\b/.test(command) && !/graphql/i.test(command));
  if (/github[._](?:api|graphql)_url/i.test(command)) return apiCall('api', client, command, writes);
  return /\b(?:api|uploads)\.github\.com/.test(command) ? apiCall('request', client, command, writes) : undefined;
}

/** `gh api` sends a POST as soon as it has a field. A GraphQL query is a POST too, and only reads. */
function ghApiWrites(command: string): boolean {
  if (/ graphql\b/.test(command)) return /\bmutation\b/.test(command);
  if (/(?:-X|--method)[ =]?GET\b/i.test(command)) return false;
  return WRITING_METHOD.test(command) || / (?:-[fF]|--field|--raw-field|--input)\b/.test(command);
}

function apiCall(kind: 'gh' | 'request' | 'api', what: string, command: string, writes: boolean): Call {
  // The id in a link that is merely posted, as in an issue's body, is not looked up.
  const isOfThisRun = command
    .split(' ')
    .some((word) => word.includes('repos/') && word.includes('/actions/runs/') && RUN_ID.test(word));
  if (isOfThisRun) return { kind: 'service', what, service: THIS_RUN };
  if (command.includes('code-scanning/sarifs')) return { kind: 'service', what, service: CODE_SCANNING };
  return { kind, what, access: writes ? 'write' : 'read' };
}

/** The calls in the JavaScript that `actions/github-script` is given. */
export function callsInGithubScript(source: string): Call[] {
  const script = source.replace(/^[ \t]*\/\/.*/gm, '');
  const calls: Call[] = [];
  const namesThisRun = /run_id:[^,\n]{0,20}(?:context\.runId|github[._]run_id)/i.test(script);
  const add = (what: string, writes: boolean): number =>
    calls.push({ kind: 'api', what, access: writes ? 'write' : 'read' });
  for (const [what, verb = ''] of script.matchAll(
    /\b(?:github|octokit)(?:\.rest)?\.(?!event\b)\w+\.(\w+)(?=\s*[(,])/g,
  )) {
    if (/Artifact/.test(verb)) calls.push({ kind: 'service', what, service: RUN_ARTIFACTS });
    else if (/WorkflowRun(?!s)/.test(verb) && namesThisRun) {
      calls.push({ kind: 'service', what, service: THIS_RUN });
    } else add(what, !/^(?:get|list|check|compare|download)/.test(verb) && !what.includes('.search.'));
  }
  if (/\bgithub\.graphql\b/.test(script)) add('github.graphql', /\bmutation\b/.test(script));
  if (/\bgithub\.(?:request|paginate)\b/.test(script))
    add('github.request', /['"`](?:POST|PUT|PATCH|DELETE)\b/.test(script));
  if (/\bgetIDToken\b/.test(script)) calls.push({ kind: 'service', what: 'core.getIDToken', service: OIDC });
  return calls;
}
