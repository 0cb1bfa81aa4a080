import { range } from '../../../../lib/base/collections.ts';
import { regex } from './regex.ts';

const TOKENS = ['$', '$$', '${', '}', '{', '${A', '${A}', '/', '\\', '#', '%', ':', '${{', '['];
const NAMES = ['A', 'B', 'C', 'BUILD_MESSAGE', 'VELA_BUILD_BRANCH', 'VELA_WORKSPACE', 'UNSET'];

/** A pipeline full of substitutions and rules, and the event's texts that they read. */
export function velaInput(random) {
  const { pick, chance, size, oneOf } = random;
  const alphabet = pick(['a', 'ab', 'a/', 'ΐß', "a '$"]);
  const word = () =>
    oneOf(
      () => random.text(20, alphabet),
      () => '',
      () => `\${${pick(NAMES)}}`,
    );
  const glob = () => random.list(100, () => pick(['*', '*a', '?', '[ab]', '[^b]', 'a'])).join('') + pick(['', 'z']);
  const operation = () =>
    oneOf(
      () => pick(['', '^', '^^', ',', ',,']),
      () => `${pick([':-', ':=', '='])}${word()}`,
      () => `${pick(['#', '##', '%', '%%'])}${oneOf(glob, word)}`,
      () => `${pick(['/', '//', '/#', '/%'])}${word()}${pick(['', 'z', `z${word()}`])}/${word()}`,
      () => `:${size(1e6)}${pick(['', `:${size(1e6)}`])}`,
    );
  const reference = () => `\${${chance(0.05) ? '#' : ''}${pick(NAMES)}${operation()}}`;
  const text = () => {
    const piece = random.list(4, () => oneOf(reference, reference, () => ' $$A ')).join('');
    return random.mutate(piece.repeat(chance(0.3) ? Math.ceil(size(50_000) / piece.length) : 1), TOKENS, 0.15);
  };
  const matcher = pick(['filepath', 'regexp']);
  const rules = () => random.list(200, () => (matcher === 'regexp' ? regex(random) : glob()));

  const environment = {
    ...Object.fromEntries(['A', 'B', 'C'].map((name) => [name, random.text(100_000, alphabet)])),
    ...Object.fromEntries(range(chance(0.2) ? size(10_000) : 0).map((n) => [`V${n}`, ''])),
  };
  const step = {
    image: chance(0.1) ? text() : 'alpine',
    commands: random.list(5, text),
    ...(chance(0.3) && { environment: { D: text() } }),
    ...(chance(0.3) && { ruleset: { matcher, unless: { [pick(['branch', 'label', 'tag'])]: rules() } } }),
  };
  // Merge keys make many steps and stages from few bytes.
  const steps = `[${random.list(999, (n) => `{ <<: *step, name: s${n} }`).join(', ')}]`;
  const stage = (n) =>
    `  s${n}: { steps: *steps, needs: [${range(n)
      .slice(-size(256))
      .map((at) => `s${at}`)}] }`;
  const pipeline = [
    'version: "1"',
    `environment: ${JSON.stringify(environment)}`,
    `x-step: &step ${JSON.stringify(step)}`,
    ...(chance(0.7) ? [`steps: ${steps}`] : [`x-steps: &steps ${steps}`, 'stages:', ...random.list(256, stage)]),
  ].join('\n');
  return {
    pipeline: random.mutate(pipeline, ['<<: *step, ', '[', '{', '*steps', '\n'], 0.05),
    branch: random.text(250, alphabet),
    title: random.text(100_000, alphabet),
    labels: random.list(100, () => random.text(50, alphabet)),
  };
}
