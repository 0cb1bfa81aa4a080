/** actions/upload-artifact, and the packing that it shares with the merge. */
import { basename, dirname, join } from 'node:path';
import { create } from 'tar';
import { DAY, SECOND, toIso } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { uploadRules } from '../../../execution/artifacts/action-versions.ts';
import type { UploadRequest } from '../../../formats/protocol/artifacts.ts';
import type { Variables } from '../variables.ts';
import { save, sendArchive, withTemporaryFolder } from './artifacts-client.ts';
import {
  checkName,
  UPLOAD_INPUTS,
  readBooleanInput,
  readChoiceInput,
  readInputs,
  readStorageInputs,
} from './artifacts-inputs.ts';
import { findFiles, type Found } from './artifacts-search.ts';
import type { BuiltinCall } from './call.ts';

const READ_BYTES = 1024 ** 2;

export async function uploadArtifact(call: BuiltinCall): Promise<Variables> {
  const rules = uploadRules(call.ref);
  const defaults = { ...UPLOAD_INPUTS, 'include-hidden-files': String(rules.includesHiddenFiles) };
  const inputs = readInputs(call, defaults, rules.canSkipArchive ? [] : ['archive']);
  const { path } = inputs;
  const singleFile = !readBooleanInput(inputs, 'archive');
  if (!singleFile) checkName(inputs.name);
  if (!path) throw new InvalidInput('The input "path" is required.');
  const ifNone = readChoiceInput(inputs, 'if-no-files-found', ['warn', 'error', 'ignore']);
  const settings = { ...readStorageInputs(inputs), overwrite: readBooleanInput(inputs, 'overwrite') };

  const found = await findUpload(call, path, call.workspace, readBooleanInput(inputs, 'include-hidden-files'));
  const { root, files } = found;
  if (files.length === 0) {
    const message = `No files match ${path.split(/\s*\n\s*/).join(', ')}, so "${inputs.name}" was not uploaded.`;
    if (ifNone === 'error') throw new InvalidInput(message);
    call.log(ifNone === 'warn' ? `Warning: ${message}` : message);
    return {};
  }
  if (!singleFile) return uploadFiles(call, found, { ...settings, name: inputs.name });

  if (files.length > 1) {
    throw new InvalidInput(`With archive: false, "path" must name one file, but it names ${files.length}.`);
  }
  // A single file is packed too, so that every runner and every link gets the same format. The artifact takes the
  // file's name.
  const file = join(root, files[0] ?? '');
  const name = checkName(basename(file));
  return uploadFiles(call, { root: dirname(file), files: [name] }, { ...settings, name });
}

/** Finds the files that `path` names from `folder`, and says if hidden ones were left out. */
export async function findUpload(
  call: BuiltinCall,
  path: string,
  folder: string,
  includeHidden: boolean,
): Promise<Found> {
  const found = await findFiles(path, { workspace: folder, signal: call.signal, includeHidden });
  if (found.hidden > 0)
    call.log(`Hidden files and folders left out: ${found.hidden}. Set include-hidden-files: true to keep them.`);
  return found;
}

/** Returns the step's outputs. */
export function uploadFiles(
  call: BuiltinCall,
  { root, files }: Pick<Found, 'root' | 'files'>,
  { level, ...artifact }: Omit<UploadRequest, 'size' | 'sha256'> & { level: number },
): Promise<Variables> {
  return withTemporaryFolder(call, async (folder) => {
    const file = join(folder, 'artifact.tar.gz');
    // Without the "./", tar would read a file whose name starts with "@" as an archive to copy from.
    const entries = files.map((each) => `./${each}`);
    const options = { cwd: root, gzip: { level }, follow: true, portable: true, strict: true, maxReadSize: READ_BYTES };
    const saved = await save(create(options, entries), file, call.signal);
    const { id, url, expires_at: expiresAt } = await sendArchive(call, file, { ...artifact, ...saved });
    const count = `${files.length} ${files.length === 1 ? 'file' : 'files'}`;
    call.log(`Uploaded "${artifact.name}": ${count}, ${saved.size} bytes.`);
    if (artifact.retention_days !== undefined) call.log(describeRetention(call, artifact.retention_days, expiresAt));
    return { 'artifact-id': String(id), 'artifact-url': url, 'artifact-digest': saved.sha256 };
  });
}

function describeRetention({ clock }: BuiltinCall, days: number, expiresAt: number | undefined): string {
  if (expiresAt === undefined) return 'Warning: "retention-days" has no effect until the server is upgraded.';
  const until = `It is kept until ${toIso(expiresAt * SECOND)}`;
  const isCut = Math.round((expiresAt * SECOND - clock.now()) / DAY) < days;
  return isCut ? `Warning: "retention-days" is ${days}, but an artifact expires with its run. ${until}.` : `${until}.`;
}
