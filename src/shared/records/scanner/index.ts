// The scanner: finds the records and keys in a chunk of input, and packs those that are kept. See abi.ts.
import { CONTROL_WORDS, FORMAT, FORMAT_DELIMITED, FORMAT_JSON, RECORDS, SCRATCH_AT, SCRATCH_END } from './abi';
import { get, set } from './control';
import { scanRows } from './delimited/rows';
import { scanJsonLines } from './json';
import { scanLines } from './lines';

export { countLines } from './bytes';
export { reserveCounts, writeCounted } from './counts';
export { partitionKeys } from './partition';
export { addToSieve, passSieve } from './sieve';
export {
  applyAnswers,
  dropFound,
  dropUnticketed,
  findAnswers,
  packDropped,
  packKeys,
  packSurvivors,
  rebaseEnds,
} from './verdicts';

/**
 * Notes the records that start in `from .. stop`, and returns where the next one starts. That is before `stop` after
 * a fault, or if a quoted field runs on past `limit` and more input may follow. A terminator comes just before `limit`.
 */
export function scan(from: u32, stop: u32, limit: u32, isLast: bool): u32 {
  for (let word = RECORDS; word < CONTROL_WORDS; word++) set(word, 0);
  set(SCRATCH_END, get(SCRATCH_AT));
  if (get(FORMAT) === FORMAT_DELIMITED) return scanRows(from, stop, limit, isLast);
  return get(FORMAT) === FORMAT_JSON ? scanJsonLines(from, stop) : scanLines(from, stop);
}
