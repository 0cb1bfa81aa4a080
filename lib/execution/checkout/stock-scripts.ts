/**
 * The scripts that replace three actions on a stock runner. Each is the source text of functions in scripts/, taken
 * with `toString`. That needs no file at run time, so it works in a bundle as it does from the sources. In return,
 * those functions must follow these rules:
 *
 * - Use nothing from outside the function but its arguments, types and Node's globals.
 * - Use nothing newer than Node 18, which the original actions need too, and no program but tar and git.
 * - Never contain a dollar sign followed by two opening braces, even in a comment: the runner would evaluate it.
 */
import { ARTIFACT_PATHS } from '../../formats/protocol/artifacts.ts';
import { CHECKOUT_PATH } from '../../formats/protocol/constants.ts';
import { checkout } from './scripts/checkout.ts';
import { downloadArtifact } from './scripts/download-artifact.ts';
import { createToolkit, reportFailure, type NodeModules, type ScriptConfig, type Toolkit } from './scripts/toolkit.ts';
import { uploadArtifact } from './scripts/upload-artifact.ts';

const MODULES: (keyof NodeModules)[] = ['fs', 'path', 'os', 'crypto', 'child_process', 'stream/promises'];

export const REPLACEMENT_SCRIPTS = {
  checkout: toScript(checkout, ['repository', 'ref', 'path', 'token', 'fetch-depth', 'clean', 'show-progress']),
  'upload-artifact': toScript(uploadArtifact, [
    'name',
    'path',
    'if-no-files-found',
    'overwrite',
    'include-hidden-files',
    'retention-days',
    'compression-level',
    'archive',
  ]),
  'download-artifact': toScript(downloadArtifact, ['name', 'path', 'merge-multiple', 'pattern', 'artifact-ids']),
};

/** A runner may save the script as CommonJS or as an ES module, and only a dynamic import works in both. */
function toScript(main: (toolkit: Toolkit) => Promise<void>, knownInputs: string[]): string {
  const config: ScriptConfig = { knownInputs, routes: { checkout: CHECKOUT_PATH, ...ARTIFACT_PATHS } };
  return `Promise.all(${JSON.stringify(MODULES)}.map(async (name) => [name, await import(name)]))
.then((modules) => (${createToolkit.toString()})(Object.fromEntries(modules), ${JSON.stringify(config)}))
.then(${main.toString()})
.catch(${reportFailure.toString()});
`;
}
