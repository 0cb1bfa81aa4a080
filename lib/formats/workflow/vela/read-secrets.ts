import { quoteRaw } from '../problems.ts';
import { oneOrMany, type Node } from '../tree.ts';
import type { VelaVariables } from './pipeline.ts';
import type { Reader } from './reader.ts';

/** From the name that steps use to the name of a Belfry secret. */
export type DeclaredSecrets = Map<string, string>;

export function readDeclaredSecrets(node: Node | undefined, reader: Reader): DeclaredSecrets {
  const declared: DeclaredSecrets = new Map();
  const keys = new Map<string, string>();
  for (const item of reader.list(node, '"secrets"')) {
    const fields = reader.fields(item, 'A secret');
    reader.checkKeys(fields, {
      read: ['name', 'key', 'engine', 'type'],
      refused: { origin: 'Store the secret in Belfry, or fetch it in a command.' },
      unused: { pull: 'Secrets are read when a job starts.' },
    });
    if (fields.has('origin')) continue;
    const name = reader.required(fields, 'name', item, 'A secret');
    const key = reader.text(fields.get('key')?.value, '"key"').trim() || name;
    const stored = storedName(key);
    const [engine, type] = ['engine', 'type'].map((field) => reader.text(fields.get(field)?.value, quoteRaw(field)));
    if ((engine && engine !== 'native') || type === 'shared') {
      reader.warn(item, `Belfry has no secret engines or shared secrets. This reads its secret ${quoteRaw(stored)}.`);
    }
    if ((keys.get(stored) ?? key) !== key) {
      reader.error(item, `Two different keys would both read the secret ${quoteRaw(stored)}. Rename one.`);
    }
    keys.set(stored, key);
    declared.set(name, stored);
  }
  return declared;
}

export function readStepSecrets(node: Node | undefined, declared: DeclaredSecrets, reader: Reader): VelaVariables {
  return Object.fromEntries(
    oneOrMany(node).flatMap((item) => {
      const [source, target] = readUse(item, reader);
      if (!source || !target) return [];
      const stored = declared.get(source);
      if (!stored) reader.warn(item, `${quoteRaw(source)} is not under the top-level "secrets", so it is not set.`);
      return stored ? [[reader.variableName(target.toUpperCase(), item), stored]] : [];
    }),
  );
}

function readUse(node: Node, reader: Reader): [source: string, target: string] {
  if (node.kind !== 'mapping') {
    const name = reader.text(node, 'A secret').trim();
    return [name, name];
  }
  const fields = reader.fields(node, 'A secret');
  reader.checkKeys(fields, { read: ['source', 'target'] });
  return [reader.required(fields, 'source', node, 'A secret'), reader.required(fields, 'target', node, 'A secret')];
}

/**
 * Converts a Vela key, `org/repo/name` or `org/name`, to the name of a Belfry secret. The result goes into an
 * expression, so it must be an identifier.
 */
function storedName(key: string): string {
  return key
    .slice(key.lastIndexOf('/') + 1)
    .replace(/\W/g, '_')
    .replace(/^(?=\d|$)/, '_')
    .toUpperCase();
}
