/** Turns the flags and the environment into a client for the host. It loads zod, so commands import it on demand. */
import type { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { DEFAULT_URLS, HOST_FIELDS, HOST_TYPES, type HostType } from '../../../tenants/hosts/config.ts';
import { readVariable, type Io } from '../io.ts';
import { readCredential } from '../read-text.ts';
import type { HostAccess } from './access.ts';
import { PersonalClient } from './client.ts';
import type { HostAccessFlags } from './flags.ts';
import { GiteaAccess } from './gitea.ts';
import { GitHubAccess } from './github.ts';
import { GitLabAccess } from './gitlab.ts';

const ACCESS: Record<HostType, new (client: PersonalClient) => HostAccess> = {
  github: GitHubAccess,
  gitea: GiteaAccess,
  forgejo: GiteaAccess,
  gitlab: GitLabAccess,
};

/** The variables that each host's own tools read, in order of precedence. */
const TOKEN_VARIABLES: Record<HostType, string[]> = {
  github: ['GH_TOKEN', 'GITHUB_TOKEN'],
  gitea: ['GITEA_TOKEN'],
  forgejo: ['FORGEJO_TOKEN', 'GITEA_TOKEN'],
  gitlab: ['GITLAB_TOKEN'],
};

export async function openHostAccess(io: Io, flags: HostAccessFlags): Promise<HostAccess> {
  const type = HOST_FIELDS.type.safeParse(flags.type ?? 'github').data;
  if (!type) throw new InvalidInput(`--type: expected one of ${HOST_TYPES.join(', ')}.`);
  // An empty --url, as from an unset shell variable, must not send a private server's token to the public default.
  const address = flags.url ?? DEFAULT_URLS[type];
  if (address === undefined) throw new InvalidInput(`--url is required for ${type}, such as https://git.example.com.`);
  const url = parse(HOST_FIELDS.url, address, '--url');
  const token = await readToken(io, type, flags.tokenFile);
  return new ACCESS[type](new PersonalClient(io, { type, url, token }));
}

async function readToken(io: Io, type: HostType, file: string | undefined): Promise<string> {
  const fromFile = await readCredential(io, '--token-file', file);
  if (fromFile !== undefined) return parse(HOST_FIELDS.token, fromFile, '--token-file');
  for (const name of TOKEN_VARIABLES[type]) {
    const value = readVariable(io, name);
    if (value !== undefined) return parse(HOST_FIELDS.token, value, name);
  }
  throw new InvalidInput(
    `Give your token for the host: use --token-file, or set ${TOKEN_VARIABLES[type].join(' or ')}.`,
  );
}

function parse(schema: z.ZodType<string>, text: string, source: string): string {
  const parsed = schema.safeParse(text);
  if (parsed.success) return parsed.data;
  throw new InvalidInput(`${source}: ${parsed.error.issues[0]?.message}.`);
}
