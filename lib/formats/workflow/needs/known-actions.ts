/**
 * What well-known actions need. The table goes by the name alone, so it describes each action's current major version.
 * An action that is not here is reported as not checked.
 */
import type { Access } from '../permissions.ts';

export interface KnownAction {
  /** It calls the host's API, with `github.token` unless it is given another. */
  api?: Access;
  /** It pushes with the credential that the checkout left. */
  pushes?: boolean;
  docker?: boolean;
  /** It uses this service, which only GitHub's own runs have. */
  service?: string;
  /** This input holds a script, which is read as a `run` step is. */
  script?: string;
  /** `api` and `service` apply only if this input is set, ... */
  onlyWith?: string;
  /** ... only if none of these is, ... */
  unlessWith?: string[];
  /** ... and only on this event. */
  onlyOn?: string;
}

export const OIDC = "GitHub's OIDC tokens";
export const CODE_SCANNING = "GitHub's code scanning";
export const RUN_ARTIFACTS = "the artifacts of GitHub's own runs";

/** The names are in lower case and apart by white space. A name also stands for the actions in its subfolders. */
const TABLE: [KnownAction, string][] = [
  [
    {},
    `actions/cache actions/setup-dotnet actions/setup-go actions/setup-java actions/setup-node actions/setup-python
    actions-rust-lang/setup-rust-toolchain astral-sh/setup-uv azure/setup-helm conda-incubator/setup-miniconda
    denoland/setup-deno docker/build-push-action docker/login-action docker/setup-buildx-action docker/setup-qemu-action
    dtolnay/rust-toolchain golang/govulncheck-action golangci/golangci-lint-action gradle/actions
    hashicorp/setup-terraform lycheeverse/lychee-action mamba-org/setup-micromamba mxschmitt/action-tmate
    oven-sh/setup-bun pdm-project/setup-pdm pnpm/action-setup pre-commit/action prefix-dev/setup-pixi pypa/hatch
    re-actors/alls-green ruby/setup-ruby scientific-python/upload-nightly-action shivammathur/setup-php
    sigstore/cosign-installer slackapi/slack-github-action step-security/harden-runner swatinem/rust-cache
    taiki-e/install-action`,
  ],
  [{ script: 'command' }, 'nick-fields/retry nick-invision/retry'],
  [
    { api: 'write' },
    `actions/create-release actions/labeler actions/stale actions/upload-release-asset actions-cool/issues-helper
    ad-m/github-push-action benc-uk/workflow-dispatch changesets/action dessant/lock-threads
    googleapis/release-please-action jamesives/github-pages-deploy-action jasonetco/create-an-issue lee-dohm/no-response
    marocchino/sticky-pull-request-comment ncipollo/release-action peaceiris/actions-gh-pages
    peter-evans/create-issue-from-file peter-evans/create-or-update-comment peter-evans/create-pull-request
    peter-evans/repository-dispatch release-drafter/release-drafter rustsec/audit-check
    scientific-python/issue-from-pytest-log-action softprops/action-gh-release`,
  ],
  [{ api: 'read' }, 'actions/create-github-app-token docker/metadata-action peter-evans/find-comment'],
  [{ api: 'read', onlyOn: 'pull_request' }, 'dorny/paths-filter'],
  [{ pushes: true }, 'endbug/add-and-commit stefanzweifel/git-auto-commit-action'],
  [
    { docker: true },
    `embarkstudios/cargo-deny-action hadolint/hadolint-action samuelcolvin/list-python-dependencies
    supercharge/mongodb-github-action supercharge/redis-github-action`,
  ],
  [{ docker: true, api: 'read' }, 'github/issue-metrics github-community-projects/issue-metrics'],
  [{ docker: true, api: 'write' }, 'super-linter/super-linter tiangolo/issue-manager'],
  [{ docker: true, service: OIDC, onlyWith: 'publish_results' }, 'ossf/scorecard-action'],
  [{ docker: true, service: OIDC, unlessWith: ['password'] }, 'pypa/gh-action-pypi-publish'],
  [{ service: OIDC }, 'octo-sts/action rust-lang/crates-io-auth-action sigstore/gh-action-sigstore-python'],
  [
    {
      service: OIDC,
      onlyWith: 'role-to-assume',
      unlessWith: ['aws-access-key-id', 'web-identity-token-file', 'role-chaining'],
    },
    'aws-actions/configure-aws-credentials',
  ],
  [{ service: OIDC, onlyWith: 'workload_identity_provider' }, 'google-github-actions/auth'],
  [{ service: OIDC, unlessWith: ['creds', 'auth-type'] }, 'azure/login'],
  [{ service: OIDC, onlyWith: 'use_oidc' }, 'codecov/codecov-action'],
  [
    { service: 'a token of its own, or else a run that GitHub vouches for', unlessWith: ['token'] },
    'codspeedhq/action',
  ],
  [{ service: "GitHub's attestations" }, 'actions/attest actions/attest-build-provenance actions/attest-sbom'],
  [{ service: "GitHub's deployments to Pages" }, 'actions/deploy-pages actions/upload-pages-artifact'],
  [{ service: CODE_SCANNING }, 'github/codeql-action'],
  [{ service: RUN_ARTIFACTS }, 'dawidd6/action-download-artifact geekyeggo/delete-artifact'],
];

const BY_NAME = new Map(TABLE.flatMap(([action, names]) => names.split(/\s+/).map((name) => [name, action] as const)));

/** `owner/repo` or `owner/repo/path`, in lower case, whatever the version and the host. */
export function actionName(uses: string): string {
  return (uses.replace(/^https?:\/\/[^/]+\//i, '').split('@')[0] ?? '').toLowerCase();
}

export function findKnownAction(name: string): KnownAction | undefined {
  return BY_NAME.get(name.split('/', 2).join('/'));
}
