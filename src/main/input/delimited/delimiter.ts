// Chooses the delimiter by which the sample's rows are most alike, and says when another one fits too.
import { TAB } from '../../../shared/records/scanner.js';
import { DELIMITERS } from '../format.js';
import type { FindHeader } from './header.js';
import { commonWidth, type Row, type Sample, type Split, shareOf, splitSample } from './sample.js';

const COMMA = 0x2c;
const NEARLY_ALL = 0.9;
/** A decimal comma, or commas between thousands, with any unit around it. */
const NUMBER = /^[^\d,]*(\d[\d. ]*,\d+|\d{1,3}(,\d{3})+(\.\d+)?)[^\d,]*$/;

export interface Choice extends Split {
  /** The header's index among the rows; 0 if none is wanted, and -1 if no row names the keys. */
  readonly header: number;
  /** The rows may as well have another delimiter, or none. */
  readonly isDoubtful?: boolean;
}

export interface Search {
  /** The delimiter, if it is known. */
  readonly given: number | undefined;
  /** Absent if there is no header. */
  readonly findHeader: FindHeader | undefined;
  readonly hasKeys: boolean;
}

const bodyOf = ({ rows, header }: Choice): Row[] => rows.slice(header);
const splitShare = (choice: Choice): number => shareOf(bodyOf(choice), (row) => row.fields.length > 1);
const isProse = (field: string): boolean => !/,(?! )/.test(field);

function rank({ rows, dialect }: Split): number {
  const common = commonWidth(rows);
  return common.rows * 2 ** 20 + (dialect.delimiter === TAB && common.rows > 0 ? 2 ** 19 : common.width);
}

/** Whether nearly all of the fields that hold a comma have it for this reason. */
function commasAre(choice: Choice, fits: (field: string) => boolean): boolean {
  const fields = bodyOf(choice).flatMap((row) => row.fields.filter((field) => field.includes(',')));
  return fields.filter(fits).length >= fields.length * NEARLY_ALL;
}

const explainsCommas = (choice: Choice): boolean => commasAre(choice, (field) => isProse(field) || NUMBER.test(field));

/** `wide` are the splits that give several columns, the best first. */
function chooseAmong(wide: readonly Choice[]): Choice {
  const [best, ...others] = wide;
  const rivals = others.filter((other) => splitShare(other) >= NEARLY_ALL);
  if (best.dialect.delimiter !== COMMA) {
    const isExplained = (rival: Choice): boolean => rival.dialect.delimiter === COMMA && explainsCommas(best);
    return { ...best, isDoubtful: best.dialect.delimiter !== TAB && !rivals.every(isExplained) };
  }
  const better = rivals.find(explainsCommas);
  if (better) return { ...better, isDoubtful: !commasAre(better, (field) => NUMBER.test(field)) };
  // A list of names such as `Lee, Ann` has a comma in every row, too.
  const isList = best.dialect.columns === 2 && bodyOf(best).every((row) => row.fields[1]?.startsWith(' ') ?? true);
  return { ...best, isDoubtful: rivals.length > 0 || isList || splitShare(best) < NEARLY_ALL };
}

export function chooseSplit(sample: Sample, { given, findHeader, hasKeys }: Search): Choice {
  const splitBy = (delimiter: number | undefined): Choice => {
    const split = splitSample(sample, delimiter);
    return { ...split, header: findHeader?.(split.rows) ?? 0 };
  };
  if (given !== undefined) return splitBy(given);
  const splits = DELIMITERS.map(splitBy).sort((a, b) => rank(b) - rank(a));
  const isWide = (choice: Choice): boolean => {
    const { rows, header } = choice;
    if (findHeader) return rows[header]?.fields.length > 1;
    return commonWidth(rows).rows * 2 >= rows.length || (hasKeys && splitShare(choice) >= NEARLY_ALL);
  };
  const wide = splits.filter(isWide);
  if (wide.length > 0) return chooseAmong(wide);
  const single = splitBy(undefined);
  return single.header >= 0 ? single : splits[0];
}
