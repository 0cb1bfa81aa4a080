import { parseReference, type ActionReference } from '../actions/reference.ts';
import type { Variables } from '../environment.ts';
import { contextText, type Step } from '../payload.ts';
import type { JobScope } from '../scope.ts';
import { downloadArtifact, uploadArtifact } from './artifacts.ts';
import { checkout } from './checkout.ts';

/** Answers with the step's outputs, and throws to fail it. */
type Builtin = (inputs: Variables, scope: JobScope, ref: string) => Promise<Variables>;

const BUILTINS = new Map<string, Builtin>([
  ['actions/checkout', checkout],
  ['actions/upload-artifact', transfer(uploadArtifact)],
  ['actions/download-artifact', transfer(downloadArtifact)],
]);

/** At any version and from any host: the originals take the server for a git host, which it is not. */
export function builtinFor(reference: ActionReference): Builtin | undefined {
  return reference.kind === 'remote' && !reference.path ? BUILTINS.get(reference.repository.toLowerCase()) : undefined;
}

export function isCheckout({ uses }: Step): boolean {
  return uses !== undefined && builtinFor(parseReference(uses)) === checkout;
}

function transfer(action: typeof uploadArtifact): Builtin {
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
