import { downloadArtifact } from './artifacts-download.ts';
import { mergeArtifacts } from './artifacts-merge.ts';
import { uploadArtifact } from './artifacts-upload.ts';
import type { Builtin } from './call.ts';
import { checkout } from './checkout.ts';

/**
 * The actions that Belfry implements itself on every kind of runner, by lower-case name. The originals expect the
 * server to be a git host with GitHub's artifact service, which Belfry is not.
 */
export const BUILTINS = new Map<string, Builtin>([
  ['actions/checkout', checkout],
  ['actions/upload-artifact', uploadArtifact],
  ['actions/upload-artifact/merge', mergeArtifacts],
  ['actions/download-artifact', downloadArtifact],
]);
