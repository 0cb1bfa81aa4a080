/** Runs the built-in actions inside this runner. */
import { eventFacts } from '../../../formats/protocol/checkout.ts';
import { jobTokenOf } from '../../../formats/protocol/task-tokens.ts';
import type { Builtin, BuiltinCall } from '../builtins/call.ts';
import { checkout } from '../builtins/checkout.ts';
import { BUILTINS } from '../builtins/index.ts';
import { contextText, type Step } from '../payload.ts';
import { runProcess } from '../process.ts';
import type { JobScope } from '../scope.ts';
import type { Variables } from '../variables.ts';
import { parseReference, type ActionReference } from './reference.ts';

/** Returns the built-in that replaces an action, whatever its version and host. */
export function builtinFor(reference: ActionReference): Builtin | undefined {
  if (reference.kind !== 'remote') return undefined;
  return BUILTINS.get([reference.repository, reference.path].filter(Boolean).join('/').toLowerCase());
}

export function isCheckout({ uses }: Step): boolean {
  return uses !== undefined && builtinFor(parseReference(uses)) === checkout;
}

export async function runBuiltin(builtin: Builtin, call: BuiltinCall): Promise<Variables> {
  try {
    return await builtin(call);
  } catch (error) {
    call.signal.throwIfAborted();
    throw error;
  }
}

export function builtinCall(scope: JobScope, inputs: Variables = {}, ref = ''): BuiltinCall {
  const { machine, context, folders, log, signal } = scope;
  const facts: Variables = eventFacts(context.event);
  return {
    inputs,
    ref,
    workspace: folders.workspace,
    temp: folders.root,
    serverUrl: machine.url,
    jobToken: jobTokenOf(context),
    env: machine.inherited,
    clock: machine.clock,
    signal,
    github: (key) => facts[key] ?? contextText(context, key),
    log: (line) => log.write(line),
    mask: (secret) => log.masker.add(secret),
    run: (command, args, options) => runProcess(command, args, { ...scope, ...options }),
  };
}
