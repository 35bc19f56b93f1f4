// Takes the fields of a row as they are found, and notes the row with its key.
import {
  COLUMNS,
  DELIMITER,
  DROP,
  FILLER,
  HEADER_AT,
  HEADER_BYTES,
  HEADER_COLUMNS,
  HEADER_NEEDS_BOM,
  KEEP,
  KEEP_EMPTY,
  KEY_PARTS,
  KEYLESS,
  PART_DETAIL,
  PART_END,
  PART_SELECTOR,
  PART_START,
  QUOTE_BYTE,
  SCRATCH_END,
  SIGN_QUOTED_KEY,
  SIGN_WIDE_ROW,
  USUAL_COLUMNS,
} from '../abi';
import { beforeTerminator, byteAt, copy, isBom, pastTerminator, QUOTE, SPACE, TAB } from '../bytes';
import { get, hasFlag, noteDecided, noteEmptyKey, noteKeyed, noteSigns, partAt, set } from '../control';
import { endPart, normalize, reserve } from '../key';
import { QUOTED, writeFieldText } from './quotes';

let rowIsEmpty: bool = false;
let keyIsEmpty: bool = false;
let keyEnd: u32 = 0;
let rowSigns: u32 = 0;
let lastKeyColumn: u32 = 0;

/** Before the first row. */
export function findKeyColumns(): void {
  lastKeyColumn = get(KEY_PARTS) ? 0 : u32.MAX_VALUE;
  for (let part: u32 = 0; part < get(KEY_PARTS); part++) {
    lastKeyColumn = max(lastKeyColumn, load<u32>(partAt(part), PART_SELECTOR));
  }
}

/** If not, the rest of the row's fields need only be counted. */
export function wantsFieldsFrom(column: u32): bool {
  return column <= lastKeyColumn || rowIsEmpty;
}

export function startRow(): void {
  rowIsEmpty = true;
  keyEnd = get(SCRATCH_END);
  rowSigns = 0;
}

/** They count only if the row is noted. */
export function addSigns(signs: u32): void {
  rowSigns |= signs;
}

function writeField(to: u32, start: u32, end: u32, form: u32): u32 {
  inline.always(reserve(to, end - start));
  if (form & QUOTED) rowSigns |= 1 << SIGN_QUOTED_KEY;
  const written = form
    ? inline.always(writeFieldText(to, start, end, form))
    : inline.always(copy(to, start, end - start));
  return inline.always(normalize(to, written));
}

function isEmptyField(start: u32, end: u32, form: u32): bool {
  let quotes = 0;
  for (let at = start; at < end; at++) {
    const byte = byteAt(at);
    if (byte === QUOTE && (form & QUOTED) !== 0 && quotes < 2) quotes++;
    else if (byte !== SPACE && byte !== TAB) return false;
  }
  return true;
}

export function takeField(column: u32, start: u32, end: u32, form: u32): void {
  if (rowIsEmpty) rowIsEmpty = inline.always(isEmptyField(start, end, form));
  const parts = get(KEY_PARTS);
  if (!parts) keyEnd = inline.always(endPart(keyEnd, inline.always(writeField(keyEnd, start, end, form))));
  for (let part: u32 = 0; part < parts; part++) {
    const fields = partAt(part);
    if (load<u32>(fields, PART_SELECTOR) !== column) continue;
    store<u32>(fields, start, PART_START);
    store<u32>(fields, end, PART_END);
    store<u32>(fields, form, PART_DETAIL);
  }
}

/** Where most rows end in a delimiter that the header lacks, the empty fields after it shift nothing. */
export function endRow(columns: u32, endsEmpty: bool): void {
  set(COLUMNS, columns);
  if (columns <= get(HEADER_COLUMNS) || !get(HEADER_COLUMNS)) return;
  if (!endsEmpty || columns > get(USUAL_COLUMNS)) rowSigns |= 1 << SIGN_WIDE_ROW;
}

/** Writes the key columns of the row just read. Returns false if the row is too short to have them all. */
function writeKeyColumns(): bool {
  const parts = get(KEY_PARTS);
  keyIsEmpty = parts > 0;
  for (let part: u32 = 0; part < parts; part++) {
    const fields = partAt(part);
    if (load<u32>(fields, PART_SELECTOR) >= get(COLUMNS)) return false;
    const form = load<u32>(fields, PART_DETAIL);
    const end = inline.always(writeField(keyEnd, load<u32>(fields, PART_START), load<u32>(fields, PART_END), form));
    if (end > keyEnd) keyIsEmpty = false;
    keyEnd = parts > 1 ? endPart(keyEnd, end) : end;
  }
  return true;
}

/** Past the quotes at `at` that stand at the edge of a field. */
function pastEdgeQuotes(at: u32, start: u32, end: u32): u32 {
  let past = at;
  while (past < end && byteAt(past) === get(QUOTE_BYTE)) {
    const isFirst = past === start || byteAt(past - 1) === get(DELIMITER);
    if (!isFirst && past + 1 < end && byteAt(past + 1) !== get(DELIMITER)) break;
    past++;
  }
  return past;
}

/** One export may quote the names that another leaves bare. */
function equalsHeader(start: u32, end: u32): bool {
  const header = get(HEADER_AT);
  const headerEnd = header + get(HEADER_BYTES);
  let left = inline.always(pastEdgeQuotes(start, start, end));
  let right = inline.always(pastEdgeQuotes(header, header, headerEnd));
  while (left < end && right < headerEnd && byteAt(left) === byteAt(right)) {
    left = inline.always(pastEdgeQuotes(left + 1, start, end));
    right = inline.always(pastEdgeQuotes(right + 1, header, headerEnd));
  }
  return left === end && right === headerEnd;
}

function repeatsHeader(start: u32, text: u32, terminator: u32): bool {
  if (get(COLUMNS) !== get(HEADER_COLUMNS) || (hasFlag(HEADER_NEEDS_BOM) && !isBom(start))) return false;
  // Most rows differ at their first byte, or at the one after a quote.
  const header = get(HEADER_AT);
  const isAlike = byteAt(text + u32(byteAt(text) === QUOTE)) === byteAt(header + u32(byteAt(header) === QUOTE));
  const isUnnamed = byteAt(header) === get(DELIMITER) || byteAt(header + 1) === QUOTE;
  return (isAlike || isUnnamed) && equalsHeader(text, inline.always(beforeTerminator(text, terminator)));
}

/** Notes the row at `start`, whose first field is at `text`. Returns its end. */
export function noteRow(start: u32, text: u32, terminator: u32): u32 {
  const end = inline.always(pastTerminator(terminator));
  if (rowIsEmpty && hasFlag(KEEP_EMPTY) && get(COLUMNS) >= min(get(USUAL_COLUMNS), 2)) {
    noteEmptyKey(end, keyEnd, keyEnd);
  } else if (rowIsEmpty || inline.always(repeatsHeader(start, text, terminator))) {
    noteDecided(end, DROP, FILLER);
    return end;
  } else if (inline.always(writeKeyColumns())) {
    if (keyIsEmpty) noteEmptyKey(end, get(SCRATCH_END), keyEnd);
    else inline.always(noteKeyed(end, get(SCRATCH_END), keyEnd));
    set(SCRATCH_END, keyEnd);
  } else {
    noteDecided(end, KEEP, KEYLESS);
  }
  inline.always(noteSigns(start, rowSigns));
  return end;
}
