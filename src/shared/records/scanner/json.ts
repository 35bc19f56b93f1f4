// Reads JSON Lines. One recursive pass checks a line's whole grammar and notes where each key's value is.
//
// `paths` is a mask of the keys whose path leads through the current value. They all share their first
// `matchedBytes` bytes. A member's name is matched against the text that follows, so a name may itself hold dots.
// Each parser returns the address after what it read, or 0 on a fault.
import {
  DROP,
  FAULT,
  FAULT_AT,
  FAULT_JSON,
  FAULT_JSON_CUT_SHORT,
  FAULT_JSON_DEPTH,
  FILLER,
  KEEP,
  KEY_PARTS,
  KEYLESS,
  MAX_JSON_DEPTH,
  PART_DETAIL,
  PART_END,
  PART_FALLBACK,
  PART_PATH_BYTES,
  PART_SELECTOR,
  PART_SEPARATOR,
  PART_START,
  SCRATCH_END,
  TERMINATOR,
} from './abi';
import { byteAt, equal, findBreak, pastBoms, pastTerminator, QUOTE } from './bytes';
import { fail, get, noteDecided, noteEmptyKey, noteKeyed, partAt, set, tolerateFault } from './control';
import {
  COLON,
  findStringBreak,
  isJsonSpace,
  skipNumber,
  skipString,
  writeCompact,
  writeDecoded,
  writeValue,
} from './json-text';
import { endPart, reserve } from './key';

const COMMA: u32 = 0x2c;
const OPEN_ARRAY: u32 = 0x5b;
const CLOSE_ARRAY: u32 = 0x5d;
const OPEN_OBJECT: u32 = 0x7b;
const CLOSE_OBJECT: u32 = 0x7d;
// Four letters, as a little-endian word.
const TRUE: u32 = 0x65757274;
const NULL: u32 = 0x6c6c756e;
const ALSE: u32 = 0x65736c61;

let lineEnd: u32 = 0;
/** The keys and their fallbacks. */
let pathCount: u32 = 0;
let keyIsEmpty: bool = false;

function skipSpace(from: u32): u32 {
  let at = from;
  while (inline.always(isJsonSpace(byteAt(at))) && at < lineEnd) at++;
  return at;
}

/** Those of `paths` whose next step is this name. */
function matchName(paths: u64, matchedBytes: u32, name: u32, nameBytes: u32): u64 {
  let matching: u64 = 0;
  for (let rest = paths; rest; rest &= rest - 1) {
    const fields = partAt(ctz(rest) as u32);
    const step = load<u32>(fields, PART_SELECTOR) + matchedBytes;
    const leftBytes = load<u32>(fields, PART_PATH_BYTES) - matchedBytes;
    const endsStep =
      nameBytes === leftBytes ||
      (nameBytes < leftBytes && byteAt(step + nameBytes) === load<u32>(fields, PART_SEPARATOR));
    if (endsStep && inline.always(equal(step, name, nameBytes))) matching |= rest & -rest;
  }
  return matching;
}

/** Reads a value that `paths` end at or lead through. Of two members with one name the last counts, as in `JSON.parse`. */
function readMatch(start: u32, depth: u32, paths: u64, matchedBytes: u32): u32 {
  let ending: u64 = 0;
  for (let rest = paths; rest; rest &= rest - 1) {
    const fields = partAt(ctz(rest) as u32);
    if (load<u32>(fields, PART_PATH_BYTES) === matchedBytes) ending |= rest & -rest;
    else if (load<u32>(fields, PART_DETAIL) > depth) store<u32>(fields, 0, PART_START);
  }
  const end = readValue(start, depth, paths & ~ending, matchedBytes + 1);
  for (; ending; ending &= ending - 1) {
    const fields = partAt(ctz(ending) as u32);
    store<u32>(fields, start, PART_START);
    store<u32>(fields, end, PART_END);
    store<u32>(fields, depth, PART_DETAIL);
  }
  return end;
}

function readMember(start: u32, depth: u32, paths: u64, matchedBytes: u32): u32 {
  if (byteAt(start) !== QUOTE) return fail(FAULT_JSON, start);
  let name = start + 1;
  let nameEnd = inline.always(findStringBreak(name));
  let at = nameEnd + 1;
  if (byteAt(nameEnd) !== QUOTE) {
    at = skipString(nameEnd);
    if (!at) return 0;
    name = get(SCRATCH_END);
    nameEnd = writeDecoded(name, start + 1, at - 1, false);
  }
  at = inline.always(skipSpace(at));
  if (byteAt(at) !== COLON) return fail(FAULT_JSON, at);
  at = inline.always(skipSpace(at + 1));
  const matching = inline.always(matchName(paths, matchedBytes, name, nameEnd - name));
  if (matching) return readMatch(at, depth, matching, matchedBytes + nameEnd - name);
  return inline.always(readValue(at, depth, 0, 0));
}

/** An element's name is its index in decimal. */
function readElement(start: u32, depth: u32, paths: u64, matchedBytes: u32, index: u32): u32 {
  if (!paths) return readValue(start, depth, 0, 0);
  reserve(get(SCRATCH_END), 16);
  const nameEnd = get(SCRATCH_END) + 16;
  let name = nameEnd;
  for (let rest = index; rest || name === nameEnd; rest /= 10) store<u8>(--name, 0x30 + (rest % 10));
  return readMatch(start, depth, matchName(paths, matchedBytes, name, nameEnd - name), matchedBytes + nameEnd - name);
}

function readContainer(start: u32, depth: u32, paths: u64, matchedBytes: u32): u32 {
  if (depth > MAX_JSON_DEPTH) return fail(FAULT_JSON_DEPTH, start);
  const close = byteAt(start) === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
  let at = inline.always(skipSpace(start + 1));
  if (byteAt(at) === close) return at + 1;
  for (let index: u32 = 0; ; index++) {
    if (close === CLOSE_OBJECT) at = inline.always(readMember(at, depth, paths, matchedBytes));
    else at = readElement(at, depth, paths, matchedBytes, index);
    if (!at) return 0;
    at = inline.always(skipSpace(at));
    if (byteAt(at) !== COMMA) break;
    at = inline.always(skipSpace(at + 1));
  }
  return byteAt(at) === close ? at + 1 : fail(FAULT_JSON, at);
}

function readValue(start: u32, depth: u32, paths: u64, matchedBytes: u32): u32 {
  const byte = byteAt(start);
  if (byte === QUOTE) return inline.always(skipString(start + 1));
  if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) return readContainer(start, depth + 1, paths, matchedBytes);
  if (load<u32>(start) === TRUE || load<u32>(start) === NULL) return start + 4;
  if (byte === 0x66 && load<u32>(start + 1) === ALSE) return start + 5;
  return inline.always(skipNumber(start));
}

function checkLine(start: u32): bool {
  for (let part: u32 = 0; part < pathCount; part++) store<u32>(partAt(part), 0, PART_START);
  const end = readValue(start, 0, pathCount ? ~(0 as u64) >> (64 - pathCount) : 0, 0);
  if (end && skipSpace(end) < lineEnd) fail(FAULT_JSON, skipSpace(end));
  if (get(FAULT) === FAULT_JSON && skipSpace(get(FAULT_AT)) >= lineEnd) set(FAULT, FAULT_JSON_CUT_SHORT);
  return !get(FAULT);
}

function foundPart(fields: u32): u32 {
  const fallback = load<u32>(fields, PART_FALLBACK);
  return fallback && !load<u32>(fields, PART_START) ? partAt(fallback) : fields;
}

/** Returns the key's end, or 0 if the line lacks a part of it. */
function writeKey(to: u32, start: u32): u32 {
  const parts = get(KEY_PARTS);
  keyIsEmpty = parts > 0;
  if (!parts) return writeCompact(to, start, lineEnd);
  let out = to;
  for (let part: u32 = 0; part < parts; part++) {
    const fields = inline.always(foundPart(partAt(part)));
    const value = load<u32>(fields, PART_START);
    if (!value) return 0;
    const end = inline.always(writeValue(out, value, load<u32>(fields, PART_END)));
    if (end > out && load<u32>(value) !== NULL) keyIsEmpty = false;
    out = parts > 1 ? endPart(out, end) : end;
  }
  return out;
}

function noteLine(start: u32, end: u32): void {
  const keyEnd = writeKey(get(SCRATCH_END), start);
  if (keyEnd) {
    if (keyIsEmpty) noteEmptyKey(end, get(SCRATCH_END), keyEnd);
    else inline.always(noteKeyed(end, get(SCRATCH_END), keyEnd));
    set(SCRATCH_END, keyEnd);
  } else {
    noteDecided(end, KEEP, KEYLESS);
  }
}

export function scanJsonLines(from: u32, stop: u32): u32 {
  pathCount = get(KEY_PARTS);
  for (let part: u32 = 0; part < get(KEY_PARTS); part++) pathCount += u32(load<u32>(partAt(part), PART_FALLBACK) > 0);
  let start = from;
  while (start < stop) {
    lineEnd = inline.always(findBreak(start, get(TERMINATOR)));
    const end = inline.always(pastTerminator(lineEnd));
    const first = skipSpace(inline.always(pastBoms(start)));
    if (first === lineEnd) noteDecided(end, DROP, FILLER);
    else if (checkLine(first)) noteLine(first, end);
    else if (!tolerateFault(end)) break;
    start = end;
  }
  return start;
}
