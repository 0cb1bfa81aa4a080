import { Budget, NOTHING_SPENT } from './budget.ts';
import { interpolate, withErrorKey } from './expressions.ts';
import { rewriteTemplate } from './inline.ts';
import type { Json } from './model.ts';

/** A called workflow gets the job's token without being passed it. */
const TOKENS = ['GITHUB_TOKEN', 'GITEA_TOKEN'];
/** These expressions are evaluated again for every job that is handed out, so they get a small part of a run's budget. */
const HAND_OUT_SHARE = 0.05;

/**
 * The secrets that a called workflow sees, given what each call on the way to it passes, outermost first.
 * Names come back in upper case. Empty values are left out, because a runner would mask the empty string.
 */
export function resolveCallSecrets(
  chain: Record<string, string>[],
  secrets: Record<string, string>,
): Record<string, string> {
  const budget = new Budget(NOTHING_SPENT, HAND_OUT_SHARE);
  let visible = normalizeSecrets(Object.entries(secrets));
  for (const mapping of chain) {
    const scope = { contexts: { secrets: visible }, budget };
    visible = normalizeSecrets([
      ...Object.entries(visible).filter(([name]) => TOKENS.includes(name)),
      ...Object.entries(mapping).map(([name, template]): [string, string] => [
        name,
        withErrorKey(`secrets.${name}`, () => interpolate(template, scope)),
      ]),
    ]);
  }
  return visible;
}

/** The secrets that these templates read, in upper case; `all` if a name is computed or the whole context is read. */
export function secretNamesIn(templates: Json): string[] | 'all' {
  const names = new Set<string | undefined>();
  rewriteTemplate(templates, ({ context, path: [name] }) => {
    if (context === 'secrets') names.add(name?.toUpperCase());
    return undefined;
  });
  return names.has(undefined) ? 'all' : [...names].filter((name) => name !== undefined).sort();
}

/** Drops empty values, and converts the names to upper case. */
function normalizeSecrets(pairs: [string, string][]): Record<string, string> {
  return Object.fromEntries(pairs.filter(([, value]) => value).map(([name, value]) => [name.toUpperCase(), value]));
}
