import { InvalidInput } from '../lib/base/errors.ts';
import { readSettings, SETTINGS, type Environment, type SettingName, type Settings } from '../lib/platform/settings.ts';

/** Each setting, written as its variable would be: `{ minInterval: '15m', allowlist: 'acme/*,tools/api' }`. */
export type SettingProps = { readonly [Name in SettingName]?: string };

const NAMES = Object.keys(SETTINGS) as SettingName[];

/** Lambda holds 4 KB of variables. The rest is left for the names of resources. */
const MAX_BYTES = 2624;

/** Takes the declared settings and nothing else, so a token in the deployer's shell cannot reach a template. */
export function settingsFromEnvironment(env: Environment): SettingProps {
  return Object.fromEntries(NAMES.map((name) => [name, env[SETTINGS[name].variable]]));
}

/** Parses the settings as the functions will, so that a bad one fails the synthesis instead of every invocation. */
export function resolveSettings(props: SettingProps): { settings: Settings; variables: Record<string, string> } {
  const variables = Object.fromEntries(
    NAMES.map((name) => [SETTINGS[name].variable, String(props[name] ?? SETTINGS[name].fallback).trim()]),
  );
  const bytes = Buffer.byteLength(JSON.stringify(variables));
  if (bytes > MAX_BYTES) {
    throw new InvalidInput(`the settings take ${bytes} bytes, and ${MAX_BYTES} fit; shorten the allowlist with org/*`);
  }
  return { settings: readSettings(variables), variables };
}
