/** actions/upload-artifact/merge. The parts are unpacked on the disk, one at a time, and packed again. */
import { Minimatch } from 'minimatch';
import { join } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { uploadRules } from '../../../execution/artifacts/action-versions.ts';
import { MAX_PATTERN_LENGTH, type Listing, type Summary } from '../../../formats/protocol/artifacts.ts';
import type { Variables } from '../variables.ts';
import { checkArchive, unpackArchive } from './artifacts-archive.ts';
import { deleteMerged, fetchArchive, listArtifacts, withTemporaryFolder } from './artifacts-client.ts';
import { checkName, MERGE_INPUTS, readBooleanInput, readInputs, readStorageInputs } from './artifacts-inputs.ts';
import { findUpload, uploadFiles } from './artifacts-upload.ts';
import type { BuiltinCall } from './call.ts';

export async function mergeArtifacts(call: BuiltinCall): Promise<Variables> {
  const defaults = { ...MERGE_INPUTS, 'include-hidden-files': String(uploadRules(call.ref).includesHiddenFiles) };
  const inputs = readInputs(call, defaults, []);
  const name = checkName(inputs.name);
  const { pattern } = inputs;
  if (pattern.length > MAX_PATTERN_LENGTH)
    throw new InvalidInput(`The input "pattern" has more than ${MAX_PATTERN_LENGTH} characters.`);
  const ownFolder = readBooleanInput(inputs, 'separate-directories');
  const deleteParts = readBooleanInput(inputs, 'delete-merged');
  const includeHidden = readBooleanInput(inputs, 'include-hidden-files');
  const settings = { ...readStorageInputs(inputs), name, overwrite: false, merge_of: pattern };

  const parts = chooseParts(await listArtifacts(call, {}), name, pattern);
  const outputs = await withTemporaryFolder(call, async (temporary) => {
    const target = join(temporary, 'files');
    for (const part of parts) {
      const archive = { name: part.name, file: join(temporary, 'part.tar.gz'), signal: call.signal };
      if (!(await fetchArchive(call, { name: part.name, merged_into: name }, archive.file)))
        throw new InvalidInput(`The artifact "${part.name}" does not match its checksum.`);
      await unpackArchive(archive, await checkArchive(archive), { target, ownFolder });
      call.log(`Merging "${part.name}"`);
    }
    const found = await findUpload(call, '.', target, includeHidden);
    if (found.files.length === 0) throw new InvalidInput(`The artifacts that match ${pattern} hold only hidden files.`);
    return uploadFiles(call, found, settings);
  });
  // The parts go only once the result is stored, so a step that fails or is stopped loses nothing.
  if (deleteParts) call.log(`Merged artifacts deleted: ${await deleteMerged(call, name, parts)}.`);
  return outputs;
}

/**
 * Returns the parts, oldest first, so that the newest wins where they share a file. A repeated merge finds the same
 * ones: those that it has deleted count, and its own result does not.
 */
function chooseParts({ artifacts, gone }: Listing, name: string, pattern: string): Summary[] {
  if (!gone) throw new InvalidInput('This Belfry server cannot merge artifacts. Upgrade it.');
  const matcher = new Minimatch(pattern);
  const matches = (each: Summary): boolean => each.name !== name && matcher.match(each.name);
  const earlier = gone.filter((each) => matches(each) && (each.merged_into ?? name) === name);
  const expired = earlier.find((each) => each.expired);
  if (expired) throw new InvalidInput(`Nothing was merged, because the artifact "${expired.name}" ${expired.reason}.`);

  const parts = [...artifacts.filter(matches), ...earlier].sort((one, other) => one.id - other.id);
  if (parts.length > 0) return parts;
  const taken = gone.find(matches);
  const hint = taken ? `"${taken.name}" ${taken.reason}.` : 'Does this job need those that upload them?';
  throw new InvalidInput(`This run has no artifact to merge that matches ${pattern}. ${hint}`);
}
