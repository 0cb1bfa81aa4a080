/** actions/download-artifact. */
import { Minimatch } from 'minimatch';
import { join } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { downloadRules } from '../../../execution/artifacts/action-versions.ts';
import type { Listing, Source } from '../../../formats/protocol/artifacts.ts';
import type { Variables } from '../variables.ts';
import { checkArchive, FORK_ALLOWANCE, isGitFolder, unpackArchive } from './artifacts-archive.ts';
import { fetchArchive, listArtifacts, withTemporaryFolder } from './artifacts-client.ts';
import { checkName, DOWNLOAD_INPUTS, readBooleanInput, readChoiceInput, readInputs } from './artifacts-inputs.ts';
import { resolveStepPath } from './artifacts-search.ts';
import type { BuiltinCall } from './call.ts';

export async function downloadArtifact(call: BuiltinCall): Promise<Variables> {
  const rules = downloadRules(call.ref);
  const inputs = readInputs(call, DOWNLOAD_INPUTS, rules.canSkipChecks ? [] : ['skip-decompress', 'digest-mismatch']);
  const merge = readBooleanInput(inputs, 'merge-multiple');
  const skipDecompress = readBooleanInput(inputs, 'skip-decompress');
  const onMismatch = readChoiceInput(inputs, 'digest-mismatch', ['error', 'warn', 'info', 'ignore']);
  const target = resolveStepPath(inputs.path || (rules.pathDefaultsToName ? inputs.name : ''), call.workspace);
  const source = { run_id: inputs['run-id'] || undefined, repository: inputs.repository || undefined };

  const { names, fromFork } = await chooseArtifacts(call, source, inputs);
  const ownFolder = !merge && !inputs.name && !(rules.flattensOnlyMatch && names.length === 1);
  const fork = fromFork ? { ...FORK_ALLOWANCE } : undefined;
  if (fork) call.log(`Run ${inputs['run-id']} built a fork's code. Do not run or trust the files of its artifacts.`);
  await withTemporaryFolder(call, async (temporary) => {
    for (const name of names) {
      if (fork && ownFolder && isGitFolder(name))
        throw new InvalidInput(`A fork's artifact cannot be named "${name}".`);
      const archive = { name, file: join(temporary, 'artifact.tar.gz'), signal: call.signal };
      if (!(await fetchArchive(call, { ...source, name }, archive.file))) {
        const message = `The artifact "${name}" does not match its checksum.`;
        if (onMismatch === 'error') throw new InvalidInput(message);
        if (onMismatch !== 'ignore') call.log(onMismatch === 'warn' ? `Warning: ${message}` : message);
      }
      const contents = await checkArchive(archive, fork);
      // This is what `archive: false` uploads.
      const isSingleFile = contents.files.size === 1 && contents.files.has(name) && !contents.hasLinks;
      if (skipDecompress && !isSingleFile) {
        throw new InvalidInput(`Belfry keeps no zip file of "${name}", so it cannot honour "skip-decompress".`);
      }
      call.log(`Downloaded "${name}" to ${await unpackArchive(archive, contents, { target, ownFolder })}`);
    }
  });
  return { 'download-path': target };
}

/** Returns the names to download, oldest first, so that the newest wins where merged artifacts share a file. */
async function chooseArtifacts(
  call: BuiltinCall,
  source: Source,
  { name, pattern, 'artifact-ids': idList }: typeof DOWNLOAD_INPUTS,
): Promise<{ names: string[]; fromFork: boolean }> {
  const ids = idList.split(/[\s,]+/).filter(Boolean);
  if (name && ids.length > 0) throw new InvalidInput('Give the input "name" or "artifact-ids", not both.');
  if (name) checkName(name);
  if (name && !source.run_id && !source.repository) return { names: [name], fromFork: false };

  const listing = await listArtifacts(call, source);
  const run = source.run_id ? `Run ${listing.run_id}` : 'This run';
  if (name) return { names: [name], fromFork: listing.from_fork };
  const names = ids.length > 0 ? chooseByIds(call, listing, ids, run) : chooseByPattern(call, listing, pattern, run);
  return { names: names.reverse(), fromFork: listing.from_fork };
}

function chooseByIds(call: BuiltinCall, { artifacts, gone = [] }: Listing, ids: string[], run: string): string[] {
  const found = artifacts.filter(({ id }) => ids.includes(String(id)));
  const problems = ids
    .filter((id) => !found.some((each) => String(each.id) === id))
    .map((id) => {
      const lost = gone.find((each) => String(each.id) === id);
      return lost ? `The artifact ${id}, "${lost.name}", ${lost.reason}.` : `${run} has no artifact with the id ${id}.`;
    });
  if (found.length === 0) throw new InvalidInput(problems.join(' '));
  for (const problem of problems) call.log(`Warning: ${problem}`);
  return found.map(({ name }) => name);
}

function chooseByPattern(call: BuiltinCall, { artifacts, gone = [] }: Listing, pattern: string, run: string): string[] {
  const matcher = new Minimatch(pattern);
  const matches = ({ name }: { name: string }): boolean => !pattern || matcher.match(name);
  const lost = gone.filter(matches);
  // Leaving it out would pass an incomplete set off as the whole.
  const expired = lost.find((each) => each.expired && each.merged_into === undefined);
  if (expired) throw new InvalidInput(`The artifact "${expired.name}" ${expired.reason}.`);

  const names = artifacts.filter(matches).map(({ name }) => name);
  if (names.length === 0) {
    const which = artifacts.length === 0 ? 'no artifacts' : `no artifact that matches ${pattern}`;
    call.log(`Warning: ${run} has ${which}.${lost[0] ? ` "${lost[0].name}" ${lost[0].reason}.` : ''}`);
  }
  return names;
}
