// Notices that another program has changed a file.
import { statSync } from 'node:fs';

/** Differs once the file has been written to or replaced. A file that does not exist has none. */
export function versionOf(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.ino}:${stats.size}:${stats.mtimeNs}`;
}
