// Works out how the records of a decoded input are written, and takes what stands before them.
import { withEnding } from '../../shared/records/borders.js';
import type { Dialect, Format } from '../../shared/records/types.js';
import { findHead, type Head, type HeadSource } from './delimited/head.js';
import { noticeHiddenRows } from './delimited/hidden.js';
import { formatByExtension, isDelimited, SAMPLE_BYTES, startsWithJson } from './format.js';
import { documentError, refuseDocument } from './json/document.js';
import { jqSteps } from './json/path.js';
import { dialectOfJsonList, judgeList, listAsColumn } from './key-list.js';
import { sniffLines } from './line-ends.js';
import type { Notice } from './notices.js';
import type { Reading } from './options.js';
import type { ReadBuffer } from './read-buffer.js';
import { type SkippedLines, skipLines } from './skipped-lines.js';

export interface Role {
  /** Absent if the content decides. */
  readonly format: Format | undefined;
  /** Set for an excluded input. It gives the first of the others that has records, if one has. */
  readonly model?: () => Promise<Structure | undefined>;
}

export interface Structure {
  readonly dialect: Dialect;
  readonly head?: Head;
  /** The lines that the user says stand above the header. */
  readonly skipped: Uint8Array;
  /** What stands before the first record. */
  readonly sizeBytes: number;
  readonly lines: number;
  /** Set for a plain list of the other inputs' keys: how its lines end. */
  readonly listLines?: Dialect;
  readonly notices: readonly Notice[];
}

/** An input whose line ends are known. */
interface Opened {
  readonly buffer: ReadBuffer;
  readonly name: string;
  readonly lines: Dialect;
  readonly reading: Reading;
}

const NOTHING_SKIPPED: SkippedLines = { bytes: Buffer.alloc(0), sizeBytes: 0, lines: 0 };
const NOTHING_BEFORE = { skipped: NOTHING_SKIPPED.bytes, sizeBytes: 0, lines: 0, notices: [] };

async function sniffFormat({ buffer, name, reading }: Opened): Promise<Format> {
  if (reading.keys.length === 0) return reading.quote ? 'csv' : 'lines';
  const isJson = await startsWithJson(buffer);
  const text = buffer.bytes.toString('latin1', 0, SAMPLE_BYTES);
  if (/^\s*(\[\s*\{|[[{]\s*\n)/.test(text)) throw documentError(text, name, reading);
  return isJson ? 'jsonl' : 'csv';
}

function terminated({ bytes, ended }: ReadBuffer, lines: Dialect): Buffer {
  return ended ? withEnding(bytes, lines) : bytes;
}

async function readRecords(opened: Opened, named: Format | undefined, skipCount: number): Promise<Structure> {
  const { buffer, name, lines, reading } = opened;
  const { bytes: skipped, ...taken } = skipCount > 0 ? await skipLines(buffer, skipCount, lines) : NOTHING_SKIPPED;
  const asksForLines = reading.format === 'lines' || (reading.binary && named === 'lines') || reading.zeroTerminated;
  if (!asksForLines) await refuseDocument(buffer, { name, lines, isJsonLines: named === 'jsonl' }, reading);
  const format = named ?? (await sniffFormat(opened));
  if (format === 'lines') {
    const notices = named || asksForLines ? [] : noticeHiddenRows(terminated(buffer, lines), name, lines, reading);
    return { ...taken, skipped, dialect: lines, notices };
  }
  if (format === 'jsonl') {
    const dialect: Dialect = { ...lines, syntax: 'json', keys: reading.keys, fallbacks: reading.keys.map(jqSteps) };
    return { ...taken, skipped, dialect, notices: [] };
  }
  const head = await findHead(buffer, { name, format, lines, skipped }, reading);
  buffer.skip(head.sizeBytes);
  const { dialect, notices } = head;
  return {
    dialect,
    head,
    skipped,
    notices,
    sizeBytes: taken.sizeBytes + head.sizeBytes,
    lines: taken.lines + head.lines,
  };
}

/** Returns nothing unless the input is a plain list of keys. */
async function readList(opened: Opened, named: Format | undefined, model: Dialect): Promise<Structure | undefined> {
  const { buffer, name, lines, reading } = opened;
  const isJson = model.syntax === 'json';
  const isNamed = formatByExtension(name) !== undefined;
  const isOneValue = reading.keys.length === 1 || (reading.keys.length === 0 && model.columns === 1);
  if (!isOneValue || (isJson && isNamed) || (isNamed && !isDelimited(named))) return undefined;
  const source: HeadSource = {
    name,
    format: isDelimited(named) ? (named as Format) : 'csv',
    lines,
    skipped: NOTHING_SKIPPED.bytes,
  };
  // Lines to skip would hide the header of a file that is like the others, so it is looked for anywhere.
  const notices = await judgeList(buffer, source, isNamed, { ...reading, skipLines: undefined });
  if (!notices && !isJson) return undefined;
  if (!notices && (await findHead(buffer, source, reading)).widths[0] > 1) return readRecords(opened, 'csv', 0);
  const dialect = isJson ? dialectOfJsonList(lines) : listAsColumn(lines, model, reading);
  return { ...NOTHING_BEFORE, dialect, listLines: lines, notices: notices ?? [] };
}

/** The lines that the user skips are not skipped in a file that evidently has none: they would be keys. */
async function readExcluded(opened: Opened, { format, model }: Required<Role>): Promise<Structure> {
  const { buffer, name, reading } = opened;
  if (format === 'lines') return readRecords(opened, format, 0);
  if (!isDelimited(formatByExtension(name)) && (await startsWithJson(buffer))) {
    const isObject = /^\s*\{/.test(buffer.bytes.toString('latin1', 0, SAMPLE_BYTES));
    return readRecords(opened, isObject && !reading.format ? 'jsonl' : format, 0);
  }
  const like = await model();
  const list = like && (await readList(opened, format, like.dialect));
  if (list) return list;
  // With no records to compare, a list has no columns to miss.
  if (!like && !formatByExtension(name)) return readWhateverFits(opened, format);
  return readRecords(opened, format, reading.skipLines ?? 0);
}

async function readWhateverFits(opened: Opened, format: Format | undefined): Promise<Structure> {
  const guess: Dialect = {
    ...opened.lines,
    syntax: format === 'jsonl' ? 'json' : 'delimited',
    keys: opened.reading.keys,
  };
  return (await readList(opened, format, guess)) ?? readRecords(opened, format, opened.reading.skipLines ?? 0);
}

export async function findStructure(
  buffer: ReadBuffer,
  name: string,
  role: Role,
  reading: Reading,
): Promise<Structure> {
  const { format, model } = role;
  const hasFields = format ? isDelimited(format) : reading.keys.length > 0 || reading.quote !== undefined;
  const { lines, notices } = await sniffLines(buffer, { name, hasFields }, reading);
  const opened = { buffer, name, lines, reading };
  const structure = await (model
    ? readExcluded(opened, { format, model })
    : readRecords(opened, format, reading.skipLines ?? 0));
  return { ...structure, notices: [...notices, ...structure.notices] };
}
