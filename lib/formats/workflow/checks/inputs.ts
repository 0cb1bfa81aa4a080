import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, itemsOf, oneOrMany, textOf, type Entry, type Node } from '../tree.ts';

const TYPES = ['string', 'boolean', 'number', 'choice', 'environment'];
const KEYS = ['description', 'type', 'required', 'default', 'options'];

/** Checks the declarations under `on.workflow_dispatch.inputs`. The schema checks those of `workflow_call`. */
export function checkDispatchInputs(inputs: Node, report: Report): void {
  if (!isMappingOrEmpty(inputs)) report.errors.add(inputs, '"inputs" takes the name of each input as a key.');
  for (const input of entriesOf(inputs)) checkInput(input, report);
}

function checkInput({ key, value: input }: Entry, report: Report): void {
  const name = `The input ${quoteRaw(key.value)}`;
  if (!isMappingOrEmpty(input)) return report.errors.add(input, `${name} takes the keys ${KEYS.join(', ')}.`);
  for (const { key: setting } of entriesOf(input)) {
    if (KEYS.includes(setting.value)) continue;
    report.warnings.add(
      setting,
      `${quoteRaw(setting.value)} has no effect on an input, which takes ${KEYS.join(', ')}.`,
    );
  }

  const type = child(input, 'type');
  const required = child(input, 'required');
  const fallback = child(input, 'default');
  const options = itemsOf(child(input, 'options')).map(textOf);
  if (type && !TYPES.includes(textOf(type)))
    report.errors.add(type, `${name} needs one of the types ${TYPES.join(', ')}.`);
  if (required && !(required.kind === 'scalar' && typeof required.value === 'boolean')) {
    report.errors.add(required, '"required" must be true or false, without quotes.');
  }
  if (textOf(type) === 'choice' && options.length === 0) report.errors.add(key, `${name} needs a list of "options".`);

  if (fallback && fallback.kind !== 'scalar') report.errors.add(fallback, `${name} needs one value as its default.`);
  const text = textOf(fallback);
  if (fallback && text && !fits(text, textOf(type), options)) {
    report.warnings.add(fallback, `${name} has the default ${quoteRaw(text)}, which is not a valid ${textOf(type)}.`);
  }
}

function fits(text: string, type: string, options: string[]): boolean {
  if (type === 'boolean') return /^(true|false)$/i.test(text);
  if (type === 'number') return Number.isFinite(Number(text));
  return type !== 'choice' || options.includes(text);
}

function isMappingOrEmpty(node: Node): boolean {
  return node.kind === 'mapping' || oneOrMany(node).length === 0;
}
