// Writes results to a directory, or into the docs. Publishing replaces one section and keeps the others' figures.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chart } from './chart.js';
import { repositoryFile } from './paths.js';
import type { Figures } from './results.js';
import { losses, summary } from './summary.js';
import { details } from './tables.js';

/** The parts of the page that are written here. Each stands between `<!-- NAME: … -->` and `<!-- end of NAME -->`. */
const PARTS = { summary, losses, details };

const docsFile = (extension: 'md' | 'json' | 'svg'): string => repositoryFile(`docs/benchmarks.${extension}`);
const toJson = (sections: Figures[]): string => `${JSON.stringify({ sections }, null, 1)}\n`;

export function writeResults(directory: string, sections: Figures[]): void {
  mkdirSync(directory, { recursive: true });
  writeFileSync(
    join(directory, 'results.md'),
    Object.values(PARTS)
      .map((part) => `${part(sections)}\n`)
      .join('\n'),
  );
  writeFileSync(join(directory, 'results.json'), toJson(sections));
  writeFileSync(join(directory, 'results.svg'), chart(sections));
}

function readPublished(): Figures[] {
  return existsSync(docsFile('json')) ? JSON.parse(readFileSync(docsFile('json'), 'utf8')).sections : [];
}

export function publish(section: Figures, sectionOrder: string[]): void {
  const published = readPublished();
  const sections = sectionOrder.flatMap((name) => [section, ...published].find((each) => each.name === name) ?? []);
  let page = readFileSync(docsFile('md'), 'utf8');
  for (const [name, part] of Object.entries(PARTS)) {
    const place = new RegExp(`(?<=<!-- ${name}:[^\\n]*-->\\n).*(?=<!-- end of ${name} -->)`, 's');
    if (!place.test(page)) throw new Error(`docs/benchmarks.md lacks the comments that mark its ${name}`);
    page = page.replace(place, () => `\n${part(sections)}\n\n`);
  }
  writeFileSync(docsFile('md'), page);
  writeFileSync(docsFile('json'), toJson(sections));
  writeFileSync(docsFile('svg'), chart(sections));
}
