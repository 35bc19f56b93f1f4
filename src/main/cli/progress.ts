// Shows on stderr how far a run has come: on a terminal as one line that is redrawn, elsewhere as a line a second.
import type { Totals } from '../pipeline/totals.js';
import { writeToStderr } from './failure.js';
import type { Settings } from './settings.js';
import { formatBytes, formatShare } from './summary.js';

const FIRST_DELAY_MS = 1000;
const REDRAW_MS = 250;
const CLEAR_LINE = '\r\x1b[K';

export interface Position extends Totals {
  /** Verdicts wait on disk until all input is read. */
  readonly isSpilling: boolean;
  /** They wait for a pass over the state. */
  readonly isDeferring?: boolean;
}

function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole}s`;
  return whole < 3600 ? `${Math.floor(whole / 60)}m ${whole % 60}s` : `${(whole / 3600).toFixed(1)}h`;
}

function describeVerdicts({ bytes, totalBytes, records, duplicates, isSpilling, isDeferring }: Position): string {
  if (isSpilling && bytes !== totalBytes) return 'continuing on disk';
  return isDeferring ? 'yet to be compared with the state' : `${formatShare(duplicates, records)} duplicates`;
}

function describe(position: Position, seconds: number): string {
  const { bytes, totalBytes } = position;
  const parts = [
    totalBytes ? `${formatBytes(bytes)} of ${formatBytes(totalBytes)}` : formatBytes(bytes),
    `${formatBytes(bytes / seconds)}/s`,
    describeVerdicts(position),
  ];
  if (totalBytes && bytes > 0)
    parts.push(`${formatDuration((Math.max(totalBytes - bytes, 0) * seconds) / bytes)} left`);
  return parts.join(', ');
}

/** Unless it is asked for, it shows only on a terminal that the records do not use too. Returns what ends it. */
export function showProgress(
  position: () => Position,
  { progress: isForced, files, output = '-' }: Settings,
): () => void {
  if (isForced === false) return () => {};
  const busyFds = [...(files.includes('-') ? [0] : []), ...(output === '-' ? [1] : [])];
  const startMs = Date.now();
  const line = (): string => describe(position(), Math.max(Date.now() - startMs, 1) / 1000);
  let isDrawn = false;
  let isOver = false;
  let timer = setTimeout(begin, FIRST_DELAY_MS).unref();

  async function begin(): Promise<void> {
    const { isatty } = await import('node:tty');
    const redraws = isatty(2) && !busyFds.some(isatty);
    if (isOver || !(redraws || isForced)) return;
    const draw = (): void => writeToStderr(redraws ? CLEAR_LINE + line() : `${line()}\n`);
    isDrawn = redraws;
    draw();
    timer = setInterval(draw, redraws ? REDRAW_MS : FIRST_DELAY_MS).unref();
  }

  return () => {
    isOver = true;
    clearTimeout(timer);
    if (isDrawn) writeToStderr(CLEAR_LINE);
    if (isForced) writeToStderr(`${line()}\n`);
  };
}
