// Runs the code in the README and the API page, and follows the docs' links.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { dedupstore, node, ROOT } from '../support/processes.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const FIRST_EVENTS = read('examples/events.jsonl').replace(/.*retry.*\n/g, '');

const programs = ['README.md', 'docs/api.md'].flatMap((page) =>
  Array.from(read(page).matchAll(/```js\n(.*?)```/gs), ([, source], i) => [page, i + 1, source]),
);

test.each(programs)('%s, program %i, prints what its comments say', async (_, __, source) => {
  const commented = Array.from(source.matchAll(/console\.log.* \/\/ (.*\n)/g), ([, line]) => line).join('');
  const result = await node(['--input-type=module', '-e', source], {
    cwd: ROOT,
    env: { ...process.env, NO_COLOR: '1' },
  });
  expect(result).toMatchObject({ status: 0, stderr: '', stdout: commented || FIRST_EVENTS });
});

test("the README's commands", async () => {
  const commands = Array.from(read('README.md').matchAll(/^dedupstore (.*?) +#/gm), ([, args]) => args.split(' '));
  const results = await Promise.all(commands.map((args) => dedupstore(args, { cwd: ROOT })));
  expect(results.map(({ stdout }) => stdout)).toEqual([
    'GET /index.html\nGET /style.css\nPOST /login\nGET /account\nPOST /logout\n',
    FIRST_EVENTS,
    '3\tGET /index.html\n2\tGET /style.css\n1\tPOST /login\n1\tGET /account\n1\tPOST /logout\n',
  ]);
});

test.each(
  ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((page) =>
    page.endsWith('.md'),
  ),
)('the links of %s lead somewhere', (page) => {
  const isBroken = (link) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return anchor && !new RegExp(`^#+ ${anchor.replaceAll('-', '[ -]')}$`, 'im').test(read(target));
  };
  expect(Array.from(read(page).matchAll(/\]\((.*?)\)/g), ([, link]) => link).filter(isBroken)).toEqual([]);
});
