/**
 * What `belfry adopt --org` uses: commits, pull requests and GitLab's pipeline schedules.
 *
 * - `repo.proposals` has each pull request as `{ number, title, body, branch, state }`; `mergeProposal` merges one.
 * - `repo.pipelineSchedules` has GitLab's schedules in its own words, each with the id of its `owner`.
 * - `forge.plays` has `{ repo, id, at }` for each pipeline schedule that was played.
 */
const refuse = (status, message) => Response.json({ message }, { status });
const created = (body) => Response.json(body, { status: 201 });
const headOf = (repo, branch) => repo.refs.get(`refs/heads/${branch}`);
const decode = (content) => Buffer.from(content, 'base64').toString();

/** Returns the push that the merge makes, for a test to deliver. */
export function mergeProposal(forge, repo, proposal = repo.proposals.at(-1)) {
  const head = headOf(repo, proposal.branch);
  const { files, parent } = repo.commits.get(head);
  proposal.state = 'closed';
  return forge.push(repo, Object.fromEntries(forge.diff(repo, parent, head).map((path) => [path, files[path]])));
}

const presentProposal = (forge, repo, { number, title, state, branch, fromFork }) => ({
  number,
  title,
  state,
  html_url: `${forge.url}/${repo.path}/pull/${number}`,
  head: { ref: branch, repo: { id: fromFork ? 9999 : repo.id } },
});

const PULL_ROUTES = {
  'GET /repos/{repo}/pulls'({ forge, repo, url, query }) {
    const found = (repo.proposals ?? []).filter(({ state }) => state === query.get('state'));
    const presented = found.map((proposal) => presentProposal(forge, repo, proposal));
    return forge.page(url, presented, 30);
  },
  'POST /repos/{repo}/pulls'({ forge, repo, body: { title, body, head, base } }) {
    repo.proposals ??= [];
    const isOpen = repo.proposals.some(({ branch, state }) => branch === head && state === 'open');
    if (isOpen || !headOf(repo, head) || !headOf(repo, base)) return refuse(422, 'Validation Failed');
    const proposal = { number: repo.proposals.length + 1, title, body, branch: head, state: 'open' };
    repo.proposals.push(proposal);
    return created(presentProposal(forge, repo, proposal));
  },
  'PATCH /repos/{repo}/pulls/(\\d+)': ({ forge, repo, body }, number) =>
    Response.json(presentProposal(forge, repo, Object.assign(repo.proposals[number - 1], body))),
};

/** A tree or a blob is kept under the id of its content. */
function store(forge, repo, content) {
  const sha = forge.blobOf(content);
  (repo.objects ??= new Map()).set(sha, content);
  return sha;
}

export const github = {
  routes: {
    ...PULL_ROUTES,
    'GET /repos/{repo}/git/commits/(\\w+)': ({ forge, repo }, sha) => {
      const { files, parent, date } = repo.commits.get(sha);
      const parents = parent ? [{ sha: parent }] : [];
      return Response.json({ sha, tree: { sha: store(forge, repo, files) }, committer: { date }, parents });
    },
    'POST /repos/{repo}/git/trees'({ forge, repo, body, caller }) {
      // This is how GitHub answers a token that lacks the scope `workflow`.
      if (caller.user?.mayNotWriteWorkflows) return refuse(404, 'Not Found');
      const files = { ...repo.objects.get(body.base_tree) };
      for (const { path, sha, content } of body.tree) {
        if (sha === null) delete files[path];
        else files[path] = content;
      }
      return created({ sha: store(forge, repo, files) });
    },
    'POST /repos/{repo}/git/commits'({ forge, repo, body: { tree, parents, message } }) {
      const commit = { files: repo.objects.get(tree), parent: parents[0], message };
      const sha = forge.blobOf(commit);
      repo.commits.set(sha, { ...commit, date: new Date(forge.clock.now()).toISOString() });
      return created({ sha });
    },
    'POST /repos/{repo}/git/refs'({ repo, body: { ref, sha } }) {
      if (repo.refs.has(ref)) return refuse(422, 'Reference already exists');
      repo.refs.set(ref, sha);
      return created({ ref, object: { sha, type: 'commit' } });
    },
  },
};

export const gitea = {
  routes: {
    ...PULL_ROUTES,
    'POST /repos/{repo}/contents'({ forge, repo, body: { branch, new_branch: name, files, message } }) {
      const present = repo.commits.get(headOf(repo, branch)).files;
      if (headOf(repo, name)) return refuse(422, 'branch already exists');
      if (files.some(({ path, sha }) => sha !== (path in present ? forge.blobOf(present[path]) : undefined))) {
        return refuse(422, 'sha does not match');
      }
      const changes = files.map(({ path, operation, content }) => [
        path,
        operation === 'delete' ? undefined : decode(content),
      ]);
      const { after } = forge.push(repo, Object.fromEntries(changes), { ref: `refs/heads/${name}`, message });
      return created({ commit: { sha: after } });
    },
  },
};

function withPipelineSchedule(handle) {
  return (request, id) => {
    const schedule = request.repo.pipelineSchedules?.find((each) => each.id === Number(id));
    return schedule ? handle(request, schedule) : refuse(404, '404 Pipeline Schedule Not Found');
  };
}

export const gitlab = {
  routes: {
    'GET /projects/{repo}/pipeline_schedules': ({ forge, repo, url }) =>
      forge.page(url, repo.pipelineSchedules ?? [], 20),
    'PUT /projects/{repo}/pipeline_schedules/(\\d+)': withPipelineSchedule(({ caller, body }, schedule) =>
      schedule.owner.id === caller.user?.id
        ? Response.json(Object.assign(schedule, body))
        : refuse(403, '403 Forbidden'),
    ),
    'POST /projects/{repo}/pipeline_schedules/(\\d+)/take_ownership': withPipelineSchedule(
      ({ caller: { user }, repo }, schedule) =>
        user.roles[repo.id] === 'admin'
          ? created(Object.assign(schedule, { owner: { id: user.id } }))
          : refuse(403, '403 Forbidden'),
    ),
    'POST /projects/{repo}/pipeline_schedules/(\\d+)/play': withPipelineSchedule(({ forge, repo }, { id }) => {
      (forge.plays ??= []).push({ repo: repo.path, id, at: forge.clock.now() });
      return created({ message: '201 Created' });
    }),
  },
};
