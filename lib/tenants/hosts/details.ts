import { truncate } from '../../base/text.ts';
import { isObject } from '../../formats/workflow/json.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { RepoDetails } from '../../platform/host.ts';

/** Only listed fields are kept: a host's answer can hold a credential, such as GitHub's `temp_clone_token`. */
const REPO_FIELDS = `
  id node_id description homepage website language topics size default_branch
  private internal visibility fork mirror archived disabled is_template template allow_forking
  url html_url clone_url git_url ssh_url svn_url mirror_url created_at updated_at pushed_at
  has_issues has_projects has_downloads has_wiki has_pages has_discussions
  forks forks_count stargazers_count stars_count watchers watchers_count open_issues open_issues_count`;
const OWNER_FIELDS = 'id node_id login username type html_url avatar_url';
const LICENSE_FIELDS = 'key name spdx_id';

/** The details are kept small, because they are part of the repo's item, which every fire reads. */
const MAX_TEXT = 350;
const MAX_TOPICS = 20;
const MAX_TOPIC_LENGTH = 50;

/** Reduces a host's description of a repo to the fields that Belfry stores for `github.event.repository`. */
export function pickDetails(repository: object): RepoDetails {
  const all = repository as Record<string, Json | undefined>;
  const details = pick(all, REPO_FIELDS);
  if (isObject(all.owner)) details.owner = pick(all.owner, OWNER_FIELDS);
  if (isObject(all.license)) details.license = pick(all.license, LICENSE_FIELDS);
  return details;
}

function pick(source: Record<string, Json | undefined>, names: string): RepoDetails {
  const picked: RepoDetails = {};
  for (const name of names.trim().split(/\s+/)) {
    const value = source[name];
    if (typeof value === 'string') {
      picked[name] = truncate(value, MAX_TEXT);
    } else if (Array.isArray(value)) {
      const texts = value.filter((item) => typeof item === 'string');
      picked[name] = texts.slice(0, MAX_TOPICS).map((text) => truncate(text, MAX_TOPIC_LENGTH));
    } else if (value !== undefined && !isObject(value)) {
      picked[name] = value;
    }
  }
  return picked;
}
