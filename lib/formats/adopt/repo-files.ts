/** Which of a repo's files adoption reads, and which of them the host runs. */
import { posix } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { SCHEDULES_FILE } from '../schedules-file/parse.ts';
import type { AdoptHostType, RepoFiles } from './model.ts';
import { asRecord, parseYaml, readSource, textsIn, toData, type PlacedText, type Source } from './source.ts';

/** A host uses the first of these that a repo has, starting from its own. */
const HOSTS: readonly AdoptHostType[] = ['forgejo', 'gitea', 'github'];
const folderOf = (hostType: AdoptHostType): string => `.${hostType}/workflows`;

export const ADOPT_FOLDERS = HOSTS.map(folderOf);

/** A workflow or an action, in each of the forms that adoption needs. */
export interface YamlFile {
  path: string;
  source: Source;
  data: Record<string, unknown>;
  texts: PlacedText[];
}

export function isReadByAdopt(path: string): boolean {
  return path === SCHEDULES_FILE || isWorkflowPath(path) || /(?:^|\/)action\.ya?ml$/.test(path);
}

export function isWorkflowPath(path: string): boolean {
  return ADOPT_FOLDERS.includes(path.slice(0, path.lastIndexOf('/'))) && /\.ya?ml$/i.test(path);
}

/** The host, if none is given, and the folder whose workflows it runs. */
export function findHostFolder(files: RepoFiles, given?: AdoptHostType): { hostType: AdoptHostType; folder: string } {
  const paths = [...files.keys()];
  const candidates = HOSTS.slice(given ? HOSTS.indexOf(given) : 0);
  const owner = candidates.find((type) => paths.some((path) => path.startsWith(`${folderOf(type)}/`))) ?? 'github';
  return { hostType: given ?? owner, folder: folderOf(owner) };
}

export function readYamlFile(path: string, bytes: Uint8Array): YamlFile {
  const source = readSource(bytes);
  const document = parseYaml(source.text);
  return { path, source, data: toData(document), texts: textsIn(document) };
}

/** Returns the steps of a workflow's jobs, or of a composite action. */
export function stepsOf({ data }: YamlFile): Record<string, unknown>[] {
  return [...Object.values(asRecord(data.jobs)), data.runs].flatMap((owner) => {
    const { steps } = asRecord(owner);
    return Array.isArray(steps) ? steps.map(asRecord) : [];
  });
}

export function isLocal(uses: string): boolean {
  return /^[.$]\//.test(uses);
}

/** The files that may define the action that a step's `uses` names, if that is a folder of the repo. */
export function actionPaths(uses: unknown): string[] {
  if (typeof uses !== 'string' || !isLocal(uses)) return [];
  return ['action.yml', 'action.yaml']
    .map((name) => posix.join('.', uses.slice(2), name))
    .filter((it) => !it.startsWith('../'));
}

/** The files that may define the local actions of a workflow or an action. A file that cannot be read has none. */
export function localActionPaths(path: string, bytes: Uint8Array): string[] {
  try {
    return stepsOf(readYamlFile(path, bytes)).flatMap(({ uses }) => actionPaths(uses));
  } catch (error) {
    if (error instanceof InvalidInput) return [];
    throw error;
  }
}
