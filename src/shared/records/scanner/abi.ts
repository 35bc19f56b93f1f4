// What the scanner and its host agree on. Each thread has its own instance and memory, so nothing here is shared.
//
//   control words | key parts | fold cache | constants | input | one array per record or key field | scratch ...
//
// The host places everything from the constants on, and names the places in control words.
// The scanner grows the memory when the scratch area, which comes last, needs it.

// Control words that the host writes, by index.
export const FORMAT: u32 = 0;
export const FLAGS: u32 = 1;
export const TERMINATOR: u32 = 2;
/** CR where a lone CR ends a line too; otherwise the same as `TERMINATOR`. */
export const OTHER_TERMINATOR: u32 = 3;
export const DELIMITER: u32 = 4;
/** How many key parts are in use. With none, the key is the whole record. */
export const KEY_PARTS: u32 = 5;
export const HEADER_AT: u32 = 6;
export const HEADER_BYTES: u32 = 7;
export const INPUT_AT: u32 = 8;
/** u32 per record: its end, terminator included, from `INPUT_AT`. */
export const RECORD_ENDS_AT: u32 = 9;
/** u8 per record. */
export const VERDICTS_AT: u32 = 10;
/** u32 per pending record: the address of its key. */
export const KEY_STARTS_AT: u32 = 11;
export const KEY_ENDS_AT: u32 = 12;
/** u32 per pending record, such as a ticket. */
export const WORDS_AT: u32 = 13;
/** u8 per pending record, such as "this is new". */
export const ANSWERS_AT: u32 = 14;
/** u32 per pending record whose key is empty: its index among the records. */
export const EMPTY_RECORDS_AT: u32 = 15;
export const SCRATCH_AT: u32 = 16;
/** The quote, and the byte that escapes one. Where there is none, the same as `TERMINATOR`. */
export const QUOTE_BYTE: u32 = 17;
export const ESCAPE_BYTE: u32 = 18;
/** How many fields most rows have. */
export const USUAL_COLUMNS: u32 = 19;
/** 0 if there is no header. */
export const HEADER_COLUMNS: u32 = 20;

// Control words that the scanner writes.
export const RECORDS: u32 = 21;
export const KEYS: u32 = 22;
export const SCRATCH_END: u32 = 23;
export const KEYLESS: u32 = 24;
export const MALFORMED: u32 = 25;
/** Empty rows and repeats of the header. */
export const FILLER: u32 = 26;
/** Pending records whose key is empty. */
export const EMPTY_KEYS: u32 = 27;
export const FAULT: u32 = 28;
export const FAULT_AT: u32 = 29;
/** How many fields the last row had. */
export const COLUMNS: u32 = 30;
/** Two words for each sign: how many rows show it, and the address of the first. */
export const SIGN_WORDS: u32 = 31;
export const SIGNS: u32 = 7;
export const CONTROL_WORDS: u32 = SIGN_WORDS + 2 * SIGNS;

// Signs that a row was not read as its writer meant. The host weighs them at the end of the input.
export const SIGN_WIDE_ROW: u32 = 0;
/** A quoted field holds what could be other fields or rows. */
export const SIGN_HIDDEN_ROWS: u32 = 1;
/** A field of the key lost its quotes. */
export const SIGN_QUOTED_KEY: u32 = 2;
// A bare field has an unpaired quote at its start, at its end, as all of its text, or where no spreadsheet leaves one.
export const SIGN_FIRST_QUOTE: u32 = 3;
export const SIGN_LAST_QUOTE: u32 = 4;
export const SIGN_ONLY_QUOTE: u32 = 5;
export const SIGN_INNER_QUOTE: u32 = 6;

export const FORMAT_LINES: u32 = 0;
export const FORMAT_DELIMITED: u32 = 1;
export const FORMAT_JSON: u32 = 2;

export const STRIP_CR: u32 = 1;
export const IGNORE_CASE: u32 = 2;
export const TRIM: u32 = 4;
/** A field whose quotes do not pair up is plain text, as in TSV, rather than malformed. */
export const LOOSE_QUOTES: u32 = 8;
export const KEEP_MALFORMED: u32 = 16;
export const SKIP_MALFORMED: u32 = 32;
/** Whether the fields are quoted at all is a guess, so signs of either are noted. */
export const WATCH_QUOTES: u32 = 64;
/** A quote that would hide whole rows is text. See delimited/unquoted.ts. */
export const PREFER_ROWS: u32 = 128;
/** A byte-order mark at a record's start is no part of its key. */
export const SKIP_BOM: u32 = 256;
export const KEEP_EMPTY: u32 = 512;
/** A row that equals the header is a repeat of it only after a byte-order mark. */
export const HEADER_NEEDS_BOM: u32 = 1024;

// A record's verdict. The first two equal the store's answers.
export const DROP: u32 = 0;
export const KEEP: u32 = 1;
export const PENDING: u32 = 2;

export const FAULT_OPEN_QUOTE: u32 = 1;
export const FAULT_AFTER_QUOTE: u32 = 2;
export const FAULT_JSON: u32 = 3;
export const FAULT_JSON_CUT_SHORT: u32 = 4;
export const FAULT_JSON_DEPTH: u32 = 5;

export const MAX_JSON_DEPTH: u32 = 1000;
/** JSON paths are tracked in a 64-bit mask, and each may have a second reading. */
export const MAX_KEY_PARTS: u32 = 32;

/** 16 bytes for the scanner's own use. */
export const STOPS_AT: u32 = 240;

// A key part describes one `--key`. These are byte offsets.
export const PARTS_AT: u32 = 256;
export const PART_BYTES: u32 = 32;
/** A column's index, or the address of a JSON path. */
export const PART_SELECTOR: u32 = 0;
export const PART_PATH_BYTES: u32 = 4;
/** Where the value is in the current record; 0 while it has not been found. */
export const PART_START: u32 = 8;
export const PART_END: u32 = 12;
/** For a field, its form. For a JSON value, its depth. */
export const PART_DETAIL: u32 = 16;
/** The byte between the steps of a JSON path. */
export const PART_SEPARATOR: u32 = 20;
/** The part whose value counts where this one finds none, or 0. Such parts follow those that `KEY_PARTS` counts. */
export const PART_FALLBACK: u32 = 24;

/** Spilled keys are split this many ways. */
export const PARTITIONS: u32 = 64;
/** u32 per partition: where its keys end. As many words again follow, for the scanner's own use. */
export const PARTITION_ENDS_AT: u32 = PARTS_AT + 2 * MAX_KEY_PARTS * PART_BYTES;
/** That of the hash which chooses a key's partition. */
export const PARTITION_SECRET_AT: u32 = PARTITION_ENDS_AT + PARTITIONS * 8;

/** No code point from here on has a case. Each one below has a u64 in the fold cache. */
export const CASED_CODE_POINTS: u32 = 0x20000;
export const FOLD_CACHE_AT: u32 = 4096;
export const CONSTANTS_AT: u32 = FOLD_CACHE_AT + CASED_CODE_POINTS * 8;

/** The last byte of a key's part that is 255 bytes or longer. See `endPart`. */
export const LONG_PART: u32 = 0xff;

/** Loads and stores go 16 bytes at a time, and may run this far past the end of an area. */
export const SLACK_BYTES: u32 = 64;
