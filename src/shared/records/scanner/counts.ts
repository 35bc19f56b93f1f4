// Writes records after their counts. The counts lie in the scratch area, one f64 for each pending record.
import { DROP, INPUT_AT, PENDING, RECORD_ENDS_AT, RECORDS, SCRATCH_AT, VERDICTS_AT } from './abi';
import { byteAt, copy } from './bytes';
import { get, set } from './control';
import { reserve } from './key';

const ZERO: u32 = 0x30;
/** The digits of 2^53, and a separator. */
const MAX_PREFIX_BYTES: u32 = 17;

function writeDecimal(to: u32, value: u64): u32 {
  let end = to + 1;
  for (let limit: u64 = 10; limit <= value; limit *= 10) end++;
  let rest = value;
  for (let at = end - 1; at >= to; at--) {
    store<u8>(at, ZERO + u32(rest % 10));
    rest /= 10;
  }
  return end;
}

/** Makes room for the counts and for the output, and returns where the output goes. */
export function reserveCounts(inputBytes: u32): u32 {
  const to = get(SCRATCH_AT) + get(RECORDS) * 8 + 8;
  reserve(to, inputBytes + get(RECORDS) * MAX_PREFIX_BYTES);
  return to;
}

/** Leaves out a record whose count is 0. One that is kept without a key counts 1. Returns the output's size. */
export function writeCounted(to: u32, separator: u32): u32 {
  const input = get(INPUT_AT);
  const ends = get(RECORD_ENDS_AT);
  const verdicts = get(VERDICTS_AT);
  const records = get(RECORDS);
  let counts = get(SCRATCH_AT);
  let out = to;
  let written: u32 = 0;
  let start: u32 = 0;
  for (let record: u32 = 0; record < records; record++) {
    const end = load<u32>(ends + (record << 2));
    const verdict = byteAt(verdicts + record);
    const count = verdict === PENDING ? u64(i64(load<f64>(counts))) : u64(verdict !== DROP);
    counts += u32(verdict === PENDING) << 3;
    if (count !== 0) {
      store<u8>(out, ZERO + u32(count));
      out = count < 10 ? out + 1 : writeDecimal(out, count);
      store<u8>(out, separator);
      out = inline.always(copy(out + 1, input + start, end - start));
      written++;
    }
    start = end;
  }
  set(RECORDS, written);
  return out - to;
}
