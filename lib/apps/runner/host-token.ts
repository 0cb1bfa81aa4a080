/** A minted host token lasts an hour, and a job may last longer. So the token is replaced between steps. */
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { errorMessage } from '../../base/errors.ts';
import {
  HOST_TOKEN_PATH,
  hostTokenOf,
  jobTokenOf,
  RENEW_HOST_TOKEN_AFTER,
  RENEWABLE_FIELD,
} from '../../formats/protocol/task-tokens.ts';
import { CALL_TIMEOUT } from './client.ts';
import { contextText } from './payload.ts';
import type { JobScope } from './scope.ts';
import type { Frame } from './steps/frame.ts';
import type { Variables } from './variables.ts';

const Reply = z.object({ token: z.string().min(1), error: z.string() }).partial();

/**
 * Returns a function to call before each step. If it cannot renew the token, the job goes on with the old one, which is
 * valid for the rest of its hour.
 */
export function hostTokenRenewal({ scope, state }: Frame, secrets: Variables): () => Promise<void> {
  const { context, machine, log } = scope;
  let receivedAt = machine.clock.now();
  return async () => {
    const old = contextText(context, RENEWABLE_FIELD) && hostTokenOf(context);
    if (!old || machine.clock.now() - receivedAt < RENEW_HOST_TOKEN_AFTER) return;
    try {
      const token = await requestToken(scope);
      receivedAt = machine.clock.now();
      log.masker.add(token);
      context.token = token;
      // The `env` of the workflow and the job was evaluated once, when the job started.
      for (const variables of [secrets, state.env]) {
        for (const [name, value] of Object.entries(variables)) variables[name] = value.replaceAll(old, () => token);
      }
      await replaceInGitCredentials(scope.folders.root, old, token);
    } catch (error) {
      if (!scope.signal.aborted) log.write(`::warning::The host token was not renewed: ${errorMessage(error)}`);
    }
  };
}

async function requestToken({ machine, context, signal }: JobScope): Promise<string> {
  const response = await fetch(machine.url + HOST_TOKEN_PATH, {
    method: 'POST',
    headers: { authorization: `Bearer ${jobTokenOf(context)}` },
    signal: AbortSignal.any([signal, AbortSignal.timeout(CALL_TIMEOUT)]),
  });
  const reply = Reply.safeParse(await response.json().catch(() => undefined)).data;
  if (response.ok && reply?.token) return reply.token;
  throw new Error(reply?.error ?? `the server answered with HTTP ${response.status}`);
}

/** These are the files in which the built-in checkout persists its logins; see builtins/checkout-access.ts. */
async function replaceInGitCredentials(temp: string, old: string, token: string): Promise<void> {
  for (const folder of (await readdir(temp)).filter((name) => name.startsWith('git-'))) {
    for (const login of (await readdir(join(temp, folder))).filter((name) => name.startsWith('login-'))) {
      const file = join(temp, folder, login);
      await writeFile(
        file,
        (await readFile(file, 'utf8')).replaceAll(old, () => token),
      );
    }
  }
}
