const ATOMS = ['a', 'b', '.', '\\d', '\\w', '[ab]', '[^a]', '\\pL', '[\\x{100}-\\x{10FFFF}]', '(a|b)', '(a*)', '(.?)'];
export const REGEX_TOKENS = ['(', ')', '(?i)', '(?=', '\\1', '{1000}', '|', '[', '\\', '*', '$', '(?P<n>'];

/** A regular expression that may be large once its repeats are written out. */
export function regex(random) {
  const repeat = () => random.pick(['', '', '*', '+', '?', `{${random.size(1000)}}`, `{0,${random.size(1000)}}`]);
  const atom = random.chance(0.3) ? random.pick(ATOMS) : undefined;
  const source = random.list(random.pick([3, 40]), () => (atom ?? random.pick(ATOMS)) + repeat()).join('');
  return random.mutate(random.pick(['', '', '(?i)', '.*']) + source, REGEX_TOKENS, 0.1);
}
