// The `dedupstore` command.
import { readFileSync } from 'node:fs';
import { writesEnded } from '../output/descriptor.js';
import { standardOutput } from '../output/file-sink.js';
import { report, writeToStderr } from './failure.js';
import { helpText, parseArguments } from './flags.js';
import { cleanUp, handleSignals } from './process/cleanup.js';
import { relaunchIfNeeded } from './process/relaunch.js';
import { replaceStandardError } from './process/standard-streams.js';
import { run } from './run.js';
import { settingsOf } from './settings.js';

const LINGER_MS = 50;

function version(): string {
  return `${JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version}\n`;
}

async function perform(): Promise<void> {
  const args = parseArguments(process.argv.slice(2));
  if (args.flags.has('help') || args.flags.has('version')) {
    return standardOutput(true).write(Buffer.from(args.flags.has('help') ? helpText() : version()));
  }
  const settings = settingsOf(args);
  await relaunchIfNeeded();
  // No child could start, and process 1 gets only the signals that it handles.
  if (process.pid === 1) handleSignals();
  await run(settings);
}

/**
 * From Node 24, `process.exit` can hang for good: it joins a compiler thread that waits for this one to collect garbage.
 * So there the process ends by itself, or is ended once the compiler has had time to finish.
 */
function exit(status: number): void {
  if (Number.parseInt(process.versions.node, 10) < 24) process.exit(status);
  process.exitCode = status;
  setTimeout(() => process.exit(status), LINGER_MS).unref();
}

export async function main(): Promise<void> {
  replaceStandardError(writeToStderr);
  const status = await perform().then(() => 0, report);
  cleanUp();
  await writesEnded();
  // All output is written by now. An idle worker or an open standard input must not hold the process.
  exit(status);
}
