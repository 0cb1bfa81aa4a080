/** The actions that this runner implements itself instead of fetching them. */
import { parseReference, type ActionReference } from '../actions/reference.ts';
import { contextText, type Step } from '../payload.ts';
import type { JobScope } from '../scope.ts';
import type { Variables } from '../variables.ts';
import { downloadArtifact, uploadArtifact } from './artifacts.ts';
import { checkout } from './checkout.ts';

/** Returns the step's outputs, or throws to fail the step. */
type Builtin = (inputs: Variables, scope: JobScope, ref: string) => Promise<Variables>;

const BUILTINS = new Map<string, Builtin>([
  ['actions/checkout', checkout],
  ['actions/upload-artifact', artifactBuiltin(uploadArtifact)],
  ['actions/download-artifact', artifactBuiltin(downloadArtifact)],
]);

/**
 * Returns the built-in that replaces an action, whatever its version and host. The original actions expect the server
 * to be a git host, which Belfry is not.
 */
export function builtinFor(reference: ActionReference): Builtin | undefined {
  return reference.kind === 'remote' && !reference.path ? BUILTINS.get(reference.repository.toLowerCase()) : undefined;
}

export function isCheckout({ uses }: Step): boolean {
  return uses !== undefined && builtinFor(parseReference(uses)) === checkout;
}

function artifactBuiltin(action: typeof uploadArtifact): Builtin {
  return async (inputs, { machine, context, folders, signal, log }, ref) => {
    const call = {
      inputs,
      ref,
      workspace: folders.workspace,
      serverUrl: machine.url,
      token: contextText(context, 'token'),
      signal,
    };
    try {
      return await action({ ...call, log: (line) => log.write(line) });
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    }
  };
}
