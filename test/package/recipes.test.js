// Types each section of docs/recipes.md into a shell, and compares what it prints with the page.
//
// The page gives its own files: a `cat` of a name that no earlier command has, or a program that starts with its name.
// An output that ends in ^C is interrupted there.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryDirectory } from '../support/files.js';
import { CLI, ROOT, start } from '../support/processes.js';
import { hasRedis, startRedis } from '../support/redis.js';
import { waitUntil } from '../support/wait.js';

const page = readFileSync(`${ROOT}docs/recipes.md`, 'utf8');
const files = {};
let typed = '';

function stepsOf(section) {
  const steps = [];
  for (const [, language, block] of section.matchAll(/^```(\w*)\n(.*?)^```/gms)) {
    if (language === 'js') files[/^\/\/ (\S+)\n/.exec(block)[1]] = block;
    else if (language !== 'console' || !block.startsWith('$ ')) throw new Error(`a block that is not run:\n${block}`);
    else
      for (const step of block.split(/^\$ /m).slice(1)) steps.push(/(?<command>.*?)\n(?<output>.*)/s.exec(step).groups);
  }
  return steps.filter(({ command, output }) => {
    const name = /^cat (\S+)$/.exec(command)?.[1];
    const isGiven = name && !typed.includes(` ${name}`);
    if (isGiven) files[name] = output;
    typed += `${command}\n`;
    return !isGiven;
  });
}

const recipes = page
  .split(/^## /m)
  .slice(1)
  .map((section) => ({ title: section.split('\n')[0], steps: stepsOf(section) }));

function project() {
  const cwd = temporaryDirectory(files);
  const bin = join(cwd, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(ROOT, join(cwd, 'node_modules/dedupstore'));
  symlinkSync(`${ROOT}node_modules/apache-arrow`, join(cwd, 'node_modules/apache-arrow'));
  writeFileSync(join(bin, 'dedupstore'), `#!/bin/sh\nexec node '${CLI}' "$@"\n`, { mode: 0o755 });
  return { cwd, env: { ...process.env, PATH: [bin, dirname(process.execPath), process.env.PATH].join(delimiter) } };
}

async function expectStep({ command, output }, options) {
  const stdout = output.replace(/\^C\n$/, '');
  const shell = start(['bash', '-o', 'pipefail', '-c', command], { ...options, input: '', detached: true });
  if (stdout !== output) {
    const hasPrinted = () => shell.printed().length >= stdout.length;
    await waitUntil(`it has printed: ${command}`, hasPrinted).finally(() => process.kill(-shell.pid, 'SIGINT'));
  }
  // An interrupted pipeline's end depends on which of its processes acts first.
  expect(await shell.ended, command).toMatchObject({ ...(stdout === output && { status: 0 }), stdout, stderr: '' });
}

test.for(recipes)('$title', async ({ steps }, { skip }) => {
  const options = project();
  if (steps.some(({ command }) => command.includes('$REDIS_URL'))) {
    skip(!hasRedis());
    const { url, stop } = await startRedis();
    onTestFinished(stop);
    options.env.REDIS_URL = url;
  }
  expect(steps).not.toEqual([]);
  for (const step of steps) await expectStep(step, options);
});
