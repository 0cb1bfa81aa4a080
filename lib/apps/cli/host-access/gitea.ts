import { encodePath } from '../../../tenants/hosts/http.ts';
import { GitHubAccess } from './github.ts';

/** Gitea and Forgejo list repos and files as GitHub does, but look for workflows in folders of their own first. */
export class GiteaAccess extends GitHubAccess {
  protected override userReposPath(user: string): Promise<string> {
    return Promise.resolve(`/users/${encodePath(user)}/repos`);
  }

  protected override workflowFolders(): string[] {
    const folders = ['.gitea/workflows', ...super.workflowFolders()];
    return this.client.type === 'forgejo' ? ['.forgejo/workflows', ...folders] : folders;
  }
}
