import { encodePath } from '../../../tenants/hosts/http.ts';
import { HOST_FOLDERS } from '../../../tenants/hosts/workflow-folders.ts';
import { GitHubAccess } from './github.ts';

/** Gitea and Forgejo list repos and files as GitHub does, but look for workflows in folders of their own first. */
export class GiteaAccess extends GitHubAccess {
  protected override userReposPath(user: string): Promise<string> {
    return Promise.resolve(`/users/${encodePath(user)}/repos`);
  }

  protected override workflowFolders(): string[] {
    return this.client.type === 'forgejo' ? HOST_FOLDERS.forgejo : HOST_FOLDERS.gitea;
  }
}
