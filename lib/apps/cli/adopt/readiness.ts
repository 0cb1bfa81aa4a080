/** Asks a server whether it would fire a repo's schedules, before they are taken away from the host's own cron. */
import { SECOND } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import type { Adopted, Adoption } from '../../../formats/adopt/model.ts';
import { parseCron } from '../../../formats/cron/cron.ts';
import { minIntervalError } from '../../../formats/cron/interval.ts';
import { parseSchedulesFile, SCHEDULES_FILE } from '../../../formats/schedules-file/parse.ts';
import type { RepoJson } from '../../../server/api/shapes.ts';
import type { ReadinessJson } from '../../../server/api/shapes/readiness.ts';
import type { Client } from '../client.ts';
import { problemLine } from '../output.ts';

/** Belfry would not fire a repo's schedules, so they stay with the host. */
export class Refusal extends InvalidInput {}

/** A repo as the server knows it. */
export interface Readiness extends ReadinessJson {
  repo: RepoJson;
}

/** The repos that the caller's token for Belfry may see. */
export class ServerRepos {
  readonly client: Client;
  readonly #repos: RepoJson[];

  constructor(client: Client, repos: RepoJson[]) {
    this.client = client;
    this.#repos = repos;
  }

  static async load(client: Client): Promise<ServerRepos> {
    return new ServerRepos(client, await client.all<RepoJson>(['repos']));
  }

  /** Goes by the repo's address, because another host may have a repo of the same name. */
  at(address: string): RepoJson | undefined {
    const key = addressKey(address);
    const found = this.#repos.filter(({ link }) => addressKey(link) === key);
    return found.find(({ active, host }) => active && host !== 'git') ?? found[0];
  }

  named(fullName: string): RepoJson | undefined {
    return this.#repos.find(({ full_name: name }) => name.toLowerCase() === fullName.toLowerCase());
  }

  /** Throws `Refusal` unless the server has the repo and would forward its slots. */
  async requireReady(repo: RepoJson | undefined): Promise<Readiness> {
    if (!repo) throw new Refusal('the repo is not connected, or BELFRY_TOKEN may not see it; see "belfry connect"');
    const readiness = await this.client.call<ReadinessJson>('GET', ['repos', repo.org, repo.name, 'readiness']);
    if (readiness.refusal) throw new Refusal(readiness.refusal);
    return { ...readiness, repo };
  }
}

/** What a repo's web page and its clone URLs have in common. The port of SSH is left out. */
function addressKey(address: string): string {
  const scpLike = /^(?:[^@/]+@)?([^:/]+):(?!\/\/)\/?(.*)$/.exec(address);
  const url = URL.parse(scpLike ? `ssh://${scpLike[1]}/${scpLike[2]}` : address);
  if (!url) return address;
  const host = url.protocol === 'ssh:' ? url.hostname : url.host;
  return `${host}${url.pathname.replace(/(\.git)?\/*$/, '')}`.toLowerCase();
}

/** Returns why the server would refuse one workflow's schedules, in which case that workflow is left alone. */
export function whyWorkflowRefused({ times }: Adopted, readiness: Readiness): string | undefined {
  for (const { name, entry, timezone } of times) {
    if (readiness.api_schedules.includes(name)) {
      return `Belfry already has a schedule named "${name}" for this repo. Rename or remove that one.`;
    }
    const tooOften = minIntervalError(parseCron(entry, { timezone }), readiness.file_min_interval * SECOND);
    if (tooOften) return `Belfry would refuse "${entry}". ${tooOften}`;
  }
  return undefined;
}

/** Throws `Refusal` if the server would not take the file of schedules that an adoption leaves. */
export function checkAdoption({ adopted, changes }: Adoption, readiness: Readiness): void {
  checkRoom(adopted.flatMap(({ schedules }) => schedules).length, readiness);
  const bytes = changes.find(({ path }) => path === SCHEDULES_FILE)?.after;
  if (!bytes) return;
  // One error, even in a schedule that the file already had, makes the server apply none of the file.
  const [error] = parseSchedulesFile(bytes, { minInterval: readiness.file_min_interval * SECOND }).errors;
  if (error) throw new Refusal(problemLine(SCHEDULES_FILE, 'error', error));
}

function checkRoom(added: number, { schedule_count: count, schedule_limit: limit }: Readiness): void {
  if (added === 0 || count + added <= limit) return;
  throw new Refusal(`the repo would have ${count + added} schedules, and its limit is ${limit}`);
}
