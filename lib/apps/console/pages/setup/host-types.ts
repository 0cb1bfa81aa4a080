import type { HostType } from '../../../../tenants/hosts/config.ts';

export const HOST_TYPES: Record<HostType, string> = {
  github: 'GitHub',
  gitlab: 'GitLab',
  gitea: 'Gitea',
  forgejo: 'Forgejo',
};

/** Whether the host has a public service, which is the default address. */
export function hasDefaultUrl(type: string): boolean {
  return type === 'github' || type === 'gitlab';
}

export function urlHint(type: string): string {
  return hasDefaultUrl(type) ? `Leave it empty for ${type}.com.` : 'Its home page, such as https://git.example.com.';
}
