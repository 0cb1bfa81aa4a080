// What a GitHub App's narrowed tokens may do. `forge.appPermissions` is what each installation has allowed the App.
const refuse = (status, message) => Response.json({ message }, { status });
const LEVELS = [undefined, 'read', 'write', 'admin'];

export const APP_SLUG = 'belfry-for-tests';

/** By default, what `belfry connect` asks for. */
export const appPermissions = (forge) =>
  forge.appPermissions ?? { actions: 'write', contents: 'read', metadata: 'read' };

const allows = (permissions, name, level) => LEVELS.indexOf(permissions[name]) >= LEVELS.indexOf(level);

/** `repo.issues` has the issues that were opened. */
export const github = {
  routes: {
    'POST /app/installations/\\d+/access_tokens'({ forge, body, next }) {
      const isAllowed = ([name, level]) => allows(appPermissions(forge), name, level);
      if (Object.entries(body.permissions ?? {}).every(isAllowed)) return next();
      return refuse(422, 'The permissions requested are not granted to this installation.');
    },

    'POST /repos/{repo}/issues'({ forge, repo, body, caller: { granted } }) {
      if (granted && !allows(granted.permissions ?? appPermissions(forge), 'issues', 'write')) {
        return refuse(403, 'Resource not accessible by integration');
      }
      const number = (repo.issues ??= []).push({ title: body.title, body: body.body });
      return Response.json({ number, title: body.title }, { status: 201 });
    },
  },
};
