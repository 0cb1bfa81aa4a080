/** Schemas of the fields that several routes accept. */
export {
  branchName,
  eventPayload,
  instant,
  refName,
  repoPath,
  urlSafeName,
  workflowInputs,
} from '../../../formats/fields.ts';
