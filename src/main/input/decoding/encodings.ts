// The names of encodings, and which tables decode each.
//
// Node's tables are used where they are right, because they are fast and stored keys came from them. `iconv-lite` has
// those that Node lacks or gets wrong, and Node's then supply what it lacks in turn: characters for private use.
import { requireAtRunTime } from '../../../shared/dist-file.js';

/** Returns nothing if any of the bytes is not valid. They end with a whole character. */
export type Decode = (bytes: Buffer) => string | undefined;

/** By the name without its punctuation, and with `cp` for `windows` and `ms`. */
const ALIASES = new Map(
  Object.entries({
    'utf-8': 'utf8 utf8sig utf8bom cp65001',
    'utf-16le': 'utf16 utf16le ucs2le cp1200',
    'utf-16be': 'utf16be ucs2be cp1201',
    shift_jis: 'cp932 shiftjis cp31j',
    'euc-jp': 'eucjp cp20932 cp51932',
    'iso-2022-jp': 'iso2022jp cp50220 cp50221',
    'euc-kr': 'cp949 euckr uhc cp51949',
    gb18030: 'cp54936',
    gbk: 'cp936',
    cp950: 'cp950',
    'big5-hkscs': 'big5hkscs cp951',
    'windows-874': 'cp874',
    'windows-1252': 'latin1 iso88591 cp28591',
    macintosh: 'macroman cp10000',
    'x-mac-cyrillic': 'maccyrillic cp10007',
    ...Object.fromEntries([...'01345678'].map((digit) => [`windows-125${digit}`, `cp125${digit}`])),
  }).flatMap(([name, aliases]) => aliases.split(' ').map((alias) => [alias, name])),
).set('cp1252', 'windows-1252');

/** The library also has these, which are no encodings of text, or need more care than it takes. */
const FOREIGN_NAME = /^(base64|hex|binary|utf|ucs|cesu|unicode|internal|[sd]bcs|constructor)/;

const library = (): typeof import('iconv-lite') => requireAtRunTime()('iconv-lite');

function nodeName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** The name that the other functions here know the encoding by, if it is known. */
export function encodingNamed(label: string): string | undefined {
  const bare = label.toLowerCase().replace(/[^a-z\d]/g, '');
  const known = ALIASES.get(bare.replace(/^(windows|ms|(?=\d))/, 'cp')) ?? nodeName(label);
  return known ?? (!FOREIGN_NAME.test(bare) && library().encodingExists(label) ? label : undefined);
}

function byNode(encoding: string): Decode {
  return (bytes) => {
    const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    try {
      // Without `stream`, some versions of Node decode windows-1252 as Latin-1.
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch {
      return undefined;
    }
  };
}

function byLibrary(encoding: string): Decode {
  const iconv = library();
  return (bytes) => {
    const text = iconv.decode(bytes, encoding, { stripBOM: false });
    return text.includes('\ufffd') ? undefined : text;
  };
}

/** The tables to try for each character, in order. */
export function decodersOf(encoding: string): Decode[] {
  switch (encoding) {
    case 'shift_jis':
    case 'euc-kr':
    case 'ibm866':
    case 'windows-1255':
    case 'big5-hkscs':
      return [byLibrary(encoding), byNode(encoding)];
    case 'big5': {
      // The one character that the Hong Kong part replaces keeps its older meaning.
      const decode = byLibrary(encoding);
      return [(bytes) => decode(bytes)?.replaceAll('\uffed', '\u2593'), byNode(encoding)];
    }
    case 'gbk':
      return [byNode('gb18030'), byNode('gbk')];
    // Node has Windows' own table for this one.
    case 'cp950':
      return [byNode('big5'), byLibrary('big5')];
    default:
      return [nodeName(encoding) ? byNode(encoding) : byLibrary(encoding)];
  }
}
