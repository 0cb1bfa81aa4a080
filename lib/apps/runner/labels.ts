import { InvalidInput } from '../../base/errors.ts';

/** Validates labels written `name` or `name:host`, and returns their distinct names. */
export function labelNames(labels: readonly string[]): string[] {
  const names = labels
    .filter((label) => label.trim())
    .map((label) => {
      const [name, scheme = 'host', ...rest] = label.split(':').map((part) => part.trim());
      if (!name || scheme.toLowerCase() !== 'host' || rest.length > 0) {
        throw new InvalidInput(
          `The label ${JSON.stringify(label)} is not supported: this runner runs jobs on its own machine, ` +
            'not in containers. Write NAME or NAME:host.',
        );
      }
      return name;
    });
  if (names.length === 0) throw new InvalidInput('A runner needs at least one label, or no job would match it.');
  return [...new Set(names)];
}
