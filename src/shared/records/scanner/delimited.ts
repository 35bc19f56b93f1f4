// Reads CSV and TSV rows. A quote opens a quoted field only at the field's start, or after spaces there.
// A malformed row ends with the line on which its bad field starts, so that one stray quote costs one line.
import {
  COLUMNS,
  DELIMITER,
  DROP,
  FAULT,
  FAULT_AFTER_QUOTE,
  FAULT_AT,
  FAULT_OPEN_QUOTE,
  FILLER,
  HEADER_AT,
  HEADER_BYTES,
  KEEP,
  KEY_PARTS,
  KEYLESS,
  LOOSE_QUOTES,
  PART_DETAIL,
  PART_END,
  PART_SELECTOR,
  PART_START,
  SCRATCH_END,
  TERMINATOR,
} from './abi';
import {
  beforeTerminator,
  byteAt,
  copy,
  equal,
  find,
  findBreak,
  isCrLf,
  isTerminator,
  pastTerminator,
  QUOTE,
  SPACE,
  TAB,
} from './bytes';
import { fail, get, hasFlag, noteDecided, noteKeyed, partAt, set, tolerateFault } from './control';
import { endPart, normalize, reserve } from './key';

/** In place of an address: the input ends inside a quoted field, or the field is malformed. */
const STOPPED: u32 = 0;
/** In place of an address: the field's quote is plain text. */
const BARE: u32 = 1;

let limit: u32 = 0;
let isLastInput: bool = false;
let rowIsEmpty: bool = false;
let keyEnd: u32 = 0;

function skipSpaces(from: u32): u32 {
  let at = from;
  while (byteAt(at) === SPACE && get(DELIMITER) !== SPACE) at++;
  return at;
}

function findClosingQuote(open: u32): u32 {
  let at = inline.always(find(open + 1, limit, QUOTE));
  while (at < limit && byteAt(at + 1) === QUOTE) at = find(at + 2, limit, QUOTE);
  return at;
}

/** The delimiter or terminator after the quoted field that opens at `open`. */
function findQuotedBreak(start: u32, open: u32): u32 {
  const close = inline.always(findClosingQuote(open));
  if (close < limit) {
    const at = inline.always(skipSpaces(close + 1));
    if (byteAt(at) === get(DELIMITER) || isTerminator(byteAt(at))) return at;
    if (isCrLf(at)) return at + 1;
  } else if (!isLastInput) {
    return STOPPED;
  }
  if (open > start || hasFlag(LOOSE_QUOTES)) return BARE;
  return fail(close < limit ? FAULT_AFTER_QUOTE : FAULT_OPEN_QUOTE, open);
}

function writeUnquoted(to: u32, start: u32, end: u32): u32 {
  let out = to;
  let at = start;
  let isInside = false;
  while (at < end) {
    const quote = inline.always(find(at, end, QUOTE));
    out = inline.always(copy(out, at, quote - at));
    at = quote + 1;
    if (isInside && at < end && byteAt(at) === QUOTE) {
      store<u8>(out++, QUOTE);
      at++;
    } else {
      isInside = !isInside;
    }
  }
  return out;
}

function writeField(to: u32, start: u32, end: u32, isQuoted: bool): u32 {
  inline.always(reserve(to, end - start));
  const written = isQuoted ? writeUnquoted(to, start, end) : inline.always(copy(to, start, end - start));
  return inline.always(normalize(to, written));
}

function isEmptyField(start: u32, end: u32, isQuoted: bool): bool {
  let quotes = 0;
  for (let at = start; at < end; at++) {
    const byte = byteAt(at);
    if (byte === QUOTE && isQuoted && quotes < 2) quotes++;
    else if (byte !== SPACE && byte !== TAB) return false;
  }
  return true;
}

function takeField(column: u32, start: u32, end: u32, isQuoted: bool): void {
  if (rowIsEmpty) rowIsEmpty = inline.always(isEmptyField(start, end, isQuoted));
  const parts = get(KEY_PARTS);
  if (!parts) keyEnd = inline.always(endPart(keyEnd, inline.always(writeField(keyEnd, start, end, isQuoted))));
  for (let part: u32 = 0; part < parts; part++) {
    const fields = partAt(part);
    if (load<u32>(fields, PART_SELECTOR) !== column) continue;
    store<u32>(fields, start, PART_START);
    store<u32>(fields, end, PART_END);
    store<u32>(fields, u32(isQuoted), PART_DETAIL);
  }
}

/** Takes each field of the row at `from`, and returns the row's terminator. */
function readRow(from: u32): u32 {
  const delimiter = get(DELIMITER);
  rowIsEmpty = true;
  keyEnd = get(SCRATCH_END);
  let start = from;
  let at: u32 = 0;
  let column: u32 = 0;
  let isLastField = false;
  while (!isLastField) {
    const first = inline.always(skipSpaces(start));
    at = byteAt(first) === QUOTE ? findQuotedBreak(start, first) : BARE;
    if (at === STOPPED) return STOPPED;
    const isQuoted = at !== BARE;
    if (!isQuoted) at = inline.always(findBreak(first, delimiter));
    isLastField = byteAt(at) !== delimiter || delimiter === get(TERMINATOR);
    const end = isLastField ? inline.always(beforeTerminator(start, at)) : at;
    inline.always(takeField(column++, start, end, isQuoted));
    start = at + 1;
  }
  set(COLUMNS, column);
  return at;
}

/** Writes the key columns of the row just read. Returns false if the row is too short to have them all. */
function writeKeyColumns(): bool {
  const parts = get(KEY_PARTS);
  for (let part: u32 = 0; part < parts; part++) {
    const fields = partAt(part);
    if (load<u32>(fields, PART_SELECTOR) >= get(COLUMNS)) return false;
    const isQuoted = load<u32>(fields, PART_DETAIL) !== 0;
    const end = writeField(keyEnd, load<u32>(fields, PART_START), load<u32>(fields, PART_END), isQuoted);
    keyEnd = parts > 1 ? endPart(keyEnd, end) : end;
  }
  return true;
}

function noteRow(start: u32, terminator: u32): u32 {
  const end = inline.always(pastTerminator(terminator));
  const sizeBytes = inline.always(beforeTerminator(start, terminator)) - start;
  if (rowIsEmpty || (sizeBytes === get(HEADER_BYTES) && equal(start, get(HEADER_AT), sizeBytes))) {
    noteDecided(end, DROP, FILLER);
  } else if (writeKeyColumns()) {
    inline.always(noteKeyed(end, get(SCRATCH_END), keyEnd));
    set(SCRATCH_END, keyEnd);
  } else {
    noteDecided(end, KEEP, KEYLESS);
  }
  return end;
}

export function scanRows(from: u32, stop: u32, inputEnd: u32, isLast: bool): u32 {
  limit = inputEnd;
  isLastInput = isLast;
  let start = from;
  while (start < stop) {
    const terminator = readRow(start);
    if (terminator !== STOPPED) {
      start = noteRow(start, terminator);
      continue;
    }
    if (!get(FAULT)) break;
    const end = pastTerminator(findBreak(get(FAULT_AT), get(TERMINATOR)));
    if (!tolerateFault(end)) break;
    start = end;
  }
  return start;
}
