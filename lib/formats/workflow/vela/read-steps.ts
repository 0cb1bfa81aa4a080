import { MAX_STEPS } from '../limits.ts';
import type { Json, Position } from '../model.ts';
import { quoteRaw } from '../problems.ts';
import { oneOrMany, type Node } from '../tree.ts';
import type { VelaStep, VelaVariables } from './pipeline.ts';
import { readRuleset } from './read-ruleset.ts';
import { readStepSecrets, type DeclaredSecrets } from './read-secrets.ts';
import type { Keys, Reader } from './reader.ts';

const ON_THE_RUNNER = "Set it in the runner's container options.";
const STEP_KEYS: Keys = {
  read: ['name', 'image', 'commands', 'environment', 'parameters', 'secrets', 'ruleset'],
  refused: {
    template: "Write the template's steps in this file.",
    detach: 'Start the process in the step that uses it.',
    id_request: 'Belfry issues no identity tokens.',
    privileged: ON_THE_RUNNER,
    volumes: ON_THE_RUNNER,
    ports: ON_THE_RUNNER,
    user: ON_THE_RUNNER,
  },
  unused: {
    pull: 'The runner decides when to pull an image.',
    entrypoint: 'Commands always run in /bin/sh.',
    ulimits: ON_THE_RUNNER,
    report_as: 'Steps post no commit status of their own.',
  },
};

export function readSteps(
  node: Node | undefined,
  owner: Position,
  secrets: DeclaredSecrets,
  reader: Reader,
): VelaStep[] {
  const items = reader.list(node, '"steps"');
  if (oneOrMany(node).length === 0) reader.error(owner, 'There must be at least one step under "steps".');
  // The clone step counts toward the limit.
  const excess = items[MAX_STEPS - 1];
  if (excess) reader.error(excess, `A list may have ${MAX_STEPS - 1} steps, and this has ${items.length}.`);

  const names = new Set<string>();
  return items.flatMap((item) => {
    const step = readStep(item, secrets, reader);
    if (!step?.name) return [];
    if (names.has(step.name)) reader.error(item, `Two steps in this list are named ${quoteRaw(step.name)}.`);
    names.add(step.name);
    return [step];
  });
}

function readStep(node: Node, secrets: DeclaredSecrets, reader: Reader): VelaStep | undefined {
  if (node.kind !== 'mapping') {
    reader.error(node, 'A step must be a mapping with "name", "image" and "commands".');
    return undefined;
  }
  const fields = reader.fields(node, 'A step');
  reader.checkKeys(fields, STEP_KEYS);
  if (fields.has('template') && !fields.has('image')) return undefined;

  const commands = oneOrMany(fields.get('commands')?.value).map((item) => reader.text(item, 'A command'));
  if (commands.length === 0) {
    reader.error(node, 'A step needs "commands". Plugins are not supported: call the program from a command.');
  }
  return {
    name: reader.required(fields, 'name', node, 'A step'),
    image: reader.required(fields, 'image', node, 'A step'),
    commands,
    environment: {
      ...reader.variables(fields.get('environment')?.value),
      ...readParameters(fields.get('parameters')?.value, reader),
    },
    secrets: readStepSecrets(fields.get('secrets')?.value, secrets, reader),
    ruleset: readRuleset(fields.get('ruleset')?.value, reader),
  };
}

/** A list of plain values is joined with commas. Anything deeper is JSON. */
function readParameters(node: Node | undefined, reader: Reader): VelaVariables {
  return Object.fromEntries(
    [...reader.fields(node, '"parameters"')].map(([name, { key, value }]) => {
      const items = oneOrMany(value);
      const text = items.every(({ kind }) => kind === 'scalar')
        ? items.map((item) => reader.text(item, 'A parameter')).join(',')
        : JSON.stringify(toJson(value, reader));
      return [reader.variableName(`PARAMETER_${name.toUpperCase()}`, key), text];
    }),
  );
}

function toJson(node: Node, reader: Reader): Json {
  if (node.kind === 'scalar') return node.value;
  if (node.kind === 'list') return node.items.map((item) => toJson(item, reader));
  const fields = [...reader.fields(node, 'A parameter')];
  return Object.fromEntries(fields.map(([name, { value }]) => [name, toJson(value, reader)]));
}
