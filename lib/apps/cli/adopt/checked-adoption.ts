/** Adopts a working copy's workflows as far as the server, if there is one, would fire them. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { errorMessage, Unavailable, UserError } from '../../../base/errors.ts';
import { adopt } from '../../../formats/adopt/adopt.ts';
import type { AdoptHostType, Adoption, RepoFiles } from '../../../formats/adopt/model.ts';
import { Client } from '../client.ts';
import { readVariable, type Io } from '../io.ts';
import { checkAdoption, Refusal, ServerRepos, whyWorkflowRefused, type Readiness } from './readiness.ts';

export interface CheckedAdoption {
  adoption: Adoption;
  /** What the server said, or why it was not asked. Missing if there was nothing to ask about. */
  notice?: string;
}

interface Options {
  hostType?: AdoptHostType;
  /** Belfry's name for the repo, as `org/name`. */
  repo?: string;
}

const NOT_CHECKED =
  'Not checked: whether this repo is connected, active and on the allowlist, and whether these schedules are within ' +
  "Belfry's limit and minimum interval. Make sure before you merge, because the merge stops the host's own cron.";

/** A refusal does not stop the edits, because nothing changes on the host until they are merged. */
export async function adoptWithCheck(
  io: Io,
  root: string,
  files: RepoFiles,
  options: Options,
): Promise<CheckedAdoption> {
  const { hostType } = options;
  let adoption = adopt(files, { hostType });
  if (adoption.changes.length === 0) return { adoption };
  try {
    const readiness = await askServer(io, root, options.repo);
    adoption = adopt(files, { hostType, refuse: (adopted) => whyWorkflowRefused(adopted, readiness) });
    if (adoption.changes.length === 0) return { adoption };
    checkAdoption(adoption, readiness);
    return { adoption, notice: `Belfry will fire these schedules for ${readiness.repo.full_name}.` };
  } catch (error) {
    if (error instanceof Refusal) {
      const notice = `warning: Do not merge this yet. Belfry would not fire these schedules: ${error.message}.`;
      return { adoption, notice };
    }
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    const notice = `${NOT_CHECKED} ${errorMessage(error)}`;
    return { adoption, notice };
  }
}

async function askServer(io: Io, root: string, name: string | undefined): Promise<Readiness> {
  if (!readVariable(io, 'BELFRY_TOKEN')) throw new UserError('To check, set BELFRY_URL and BELFRY_TOKEN.');
  const server = await ServerRepos.load(new Client(io));
  return server.requireReady(name ? server.named(name) : server.at(await originOf(root)));
}

async function originOf(root: string): Promise<string> {
  try {
    return (await promisify(execFile)('git', ['remote', 'get-url', 'origin'], { cwd: root })).stdout.trim();
  } catch (cause) {
    throw new UserError('Git names no remote "origin" here, so name the repo with --repo.', { cause });
  }
}
