import type { Format } from '../../shared/records/types.js';
import type { ByteSource } from '../input/source.js';

/** An input that is yet to be opened. */
export interface InputSpec {
  open(): ByteSource | Promise<ByteSource>;
  /** Absent if the content decides. */
  readonly format: Format | undefined;
  /** Absent for a stream, and until a file has been looked at. */
  readonly sizeBytes?: number;
  /** Set with `sizeBytes` for a regular file, which may be read before its turn and more than once. */
  readonly path?: string;
  /** Its keys count as seen, and its records are neither written nor counted. */
  readonly isExcluded?: boolean;
}
