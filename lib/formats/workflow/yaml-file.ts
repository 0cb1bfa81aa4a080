import { decodeText, InvalidText } from '../../base/text.ts';
import { MAX_FILE_BYTES } from './limits.ts';
import { START, type Report } from './problems.ts';
import type { Node } from './tree.ts';
import { readYaml } from './yaml.ts';

/** Like `readYaml`, from a file's bytes in any encoding that Belfry reads. */
export function readYamlFile(bytes: Uint8Array, report: Report, { mergeKeys = false } = {}): Node | undefined {
  if (bytes.length > MAX_FILE_BYTES) {
    report.errors.add(
      START,
      `The file is larger than ${MAX_FILE_BYTES / 1024} KiB. Split it, or move scripts out of it.`,
    );
    return undefined;
  }
  try {
    return readYaml(decodeText(bytes), report, { mergeKeys });
  } catch (error) {
    if (!(error instanceof InvalidText)) throw error;
    report.errors.add(error, error.message);
    return undefined;
  }
}
