import { Client, type Path } from './client.ts';
import type { Io } from './io.ts';
import { print, type JsonFlag } from './output.ts';

/** Sends DELETE to the path, and prints the server's confirmation. */
export async function removeAt(io: Io, flags: JsonFlag, path: Path): Promise<void> {
  const confirmation = await new Client(io).call<string>('DELETE', path);
  print(io, flags, confirmation, () => [String(confirmation)]);
}
