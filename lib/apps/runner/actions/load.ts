import { join } from 'node:path';
import type { Step } from '../payload.ts';
import type { ActionRepo, Frame } from '../steps/frame.ts';
import type { Variables } from '../variables.ts';
import { cloneAction, cloneWorkflowRepo } from './clone.ts';
import { readManifest, type Manifest } from './manifest.ts';
import type { ActionReference } from './reference.ts';

/** An action whose files are on this machine. */
export interface Action {
  folder: string;
  /** Undefined for an action from the workspace. */
  repo: ActionRepo | undefined;
  manifest: Manifest;
  /** The `action_*` keys that the `github` context has while the action runs. */
  githubKeys: Variables;
}

/** Fetches the action's repo, if the job has not done so yet, and reads its manifest. */
export async function loadAction(
  step: Step,
  reference: Exclude<ActionReference, { kind: 'docker' }>,
  frame: Frame,
): Promise<Action> {
  let repo: ActionRepo | undefined;
  if (reference.kind === 'remote') {
    repo = { folder: await cloneAction(reference, frame), repository: reference.repository, ref: reference.ref };
  } else if (reference.kind === 'self') {
    repo = frame.actionRepo ?? (await cloneWorkflowRepo(frame));
  }
  const folder = join(repo?.folder ?? frame.scope.folders.workspace, reference.path);
  const githubKeys = { action_path: folder, action_repository: repo?.repository ?? '', action_ref: repo?.ref ?? '' };
  return { folder, repo, githubKeys, manifest: await readManifest(folder, step.uses ?? '') };
}
