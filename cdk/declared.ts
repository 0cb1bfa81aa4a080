/**
 * Builds a construct for each declaration, and returns them by name. The capitalized name becomes part of the logical
 * id, so renaming a declaration replaces its resource.
 */
export function fromDeclarations<Name extends string, Declaration, Built>(
  declarations: Record<Name, Declaration>,
  build: (id: string, declaration: Declaration, name: Name) => Built,
): Record<Name, Built> {
  const built = (Object.keys(declarations) as Name[]).map((name) => {
    const id = name.charAt(0).toUpperCase() + name.slice(1);
    return [name, build(id, declarations[name], name)];
  });
  return Object.fromEntries(built) as Record<Name, Built>;
}
