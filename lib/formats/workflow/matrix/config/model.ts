import type { Json } from '../../model.ts';

/** A pair rather than a property, because an object would move a key such as "18" to the front. */
export type Variable = [name: string, value: Json];

/** One value of a parameter: a labelled set of variables, or one variable that is named after its value. */
export interface Choice {
  parameter: string;
  label?: string;
  variables: Variable[];
}

export interface Parameter {
  name: string;
  choices: Choice[];
}

/**
 * The choices that make up one job, in the order in which its name lists them. Jobs share choices, so never mutate one.
 */
export type Choices = Choice[];

export interface MatrixConfig {
  path: string;
  matrix: Parameter[];
  include: Parameter[][];
  exclude: Parameter[][];
  /** Keyed in lower case. */
  displayNames: Map<string, string>;
  imported?: MatrixConfig;
  warnings: string[];
}

/** What patterns, excludes and names see of a value. Booleans are spelled as in the names that Azure gives. */
export function valueText(value: Json | undefined): string {
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (value === null || value === undefined) return '';
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}
