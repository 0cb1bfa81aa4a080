/** Strings by name: environment variables, an action's inputs, or a step's outputs. */
export type Variables = Record<string, string>;
