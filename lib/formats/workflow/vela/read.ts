import { MAX_LABEL_LENGTH } from '../limits.ts';
import type { Workflow } from '../model.ts';
import { quoteRaw, type Report } from '../problems.ts';
import { isNull, oneOrMany, type Node } from '../tree.ts';
import type { Pipeline, VelaStage } from './pipeline.ts';
import { readDeclaredSecrets } from './read-secrets.ts';
import { readStages } from './read-stages.ts';
import { readSteps } from './read-steps.ts';
import { Reader, type Fields, type Keys } from './reader.ts';

const DEFAULT_LABEL = 'vela';
const INLINE = "Write the template's steps in this file.";
/** Keys that by custom only hold anchors. */
const ANCHOR_HOLDER = /^(x-|\.|aliases$|anchors$)/;

const PIPELINE_KEYS: Keys = {
  read: ['version', 'metadata', 'worker', 'environment', 'secrets', 'steps', 'stages'],
  refused: { templates: INLINE, services: 'Start the service in the step that uses it.' },
  unused: { deployment: 'Belfry raises no deployment events.', git: "A job's token cannot be configured here." },
};
const METADATA_KEYS: Keys = {
  read: ['clone', 'environment'],
  refused: { template: INLINE, render_inline: INLINE },
  unused: { auto_cancel: 'For a schedule, set its "overlap".' },
};

export function isVelaPath(path: string): boolean {
  return /\.vela\.ya?ml$/i.test(path);
}

/**
 * Reads a Vela file, or returns undefined if it has errors. The workflow has no jobs until `bindWorkflow` gives it an
 * event.
 */
export function readVela(path: string, root: Node, report: Report): Workflow | undefined {
  const reader = new Reader(report);
  if (root.kind !== 'mapping') {
    const problem = isNull(root) ? 'empty' : 'not a pipeline';
    reader.error(root, `The file is ${problem}. It needs "version", and "steps" or "stages".`);
    return undefined;
  }
  const fields = reader.fields(root, 'A pipeline');
  reader.checkKeys(new Map([...fields].filter(([name]) => !ANCHOR_HOLDER.test(name))), PIPELINE_KEYS);
  reader.required(fields, 'version', root, 'A pipeline');

  const metadata = reader.fields(fields.get('metadata')?.value, '"metadata"');
  reader.checkKeys(metadata, METADATA_KEYS);
  const environment = reader.variables(fields.get('environment')?.value);
  const vela: Pipeline = {
    clone: reader.flag(metadata, 'clone') ?? true,
    labels: readLabels(fields.get('worker')?.value, reader),
    environment: reachesSteps(metadata.get('environment')?.value, reader) ? environment : {},
    stages: readBody(root, fields, reader),
  };
  return report.errors.empty ? { path, name: path, jobs: [], vela } : undefined;
}

function readBody(root: Node, fields: Fields, reader: Reader): VelaStage[] {
  const secrets = readDeclaredSecrets(fields.get('secrets')?.value, reader);
  const list = fields.get('steps');
  const stages = fields.get('stages');
  if (list && stages) reader.error(stages.key, 'A pipeline has "steps" or "stages", not both.');
  if (stages) return readStages(stages, secrets, reader);
  if (!list) {
    reader.error(root, 'A pipeline needs "steps" or "stages".');
    return [];
  }
  const steps = readSteps(list.value, list.key, secrets, reader);
  return [{ id: 'build', name: 'build', needs: [], independent: false, environment: {}, steps }];
}

/** `metadata.environment` lists the kinds of container that get the top-level variables. */
function reachesSteps(kinds: Node | undefined, reader: Reader): boolean {
  if (!kinds || isNull(kinds)) return true;
  return oneOrMany(kinds).some((kind) => reader.text(kind, 'A value of "environment"') === 'steps');
}

function readLabels(node: Node | undefined, reader: Reader): string[] {
  const fields = reader.fields(node, '"worker"');
  const read = ['flavor', 'platform'];
  reader.checkKeys(fields, { read });
  const labels = read.flatMap((name) => {
    const value = fields.get(name)?.value;
    const label = reader.text(value, quoteRaw(name)).trim();
    if (value && (label.length > MAX_LABEL_LENGTH || label.includes('${'))) {
      reader.error(
        value,
        `${quoteRaw(name)} is a runner's label: at most ${MAX_LABEL_LENGTH} characters, no variables.`,
      );
    }
    return label || [];
  });
  return labels.length > 0 ? [...new Set(labels)] : [DEFAULT_LABEL];
}
