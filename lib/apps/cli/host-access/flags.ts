/** The flags with which a command reaches a git host itself, using the person's own token. */
import type { Command } from 'commander';

export interface HostAccessFlags {
  type?: string;
  url?: string;
  tokenFile?: string;
}

export function hostAccessOptions(command: Command): Command {
  return command
    .option('-t, --type <type>', 'the kind of host: github, gitea, forgejo or gitlab (default: github)')
    .option('--url <URL>', "the host's home page (default: https://github.com or https://gitlab.com, by type)")
    .option(
      '--token-file <path>',
      'a file that holds your token for the host; - is standard input ' +
        '(default, by type: $GH_TOKEN, $GITHUB_TOKEN, $GITEA_TOKEN, $FORGEJO_TOKEN or $GITLAB_TOKEN)',
    );
}
