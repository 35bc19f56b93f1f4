// Writes results to a directory, or into the docs. Publishing replaces one section and keeps the others' figures.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chart } from './chart.js';
import { repositoryFile } from './paths.js';
import type { SectionResult } from './results.js';
import { report } from './tables.js';

const FIGURES = /(?<=<!-- figures[^\n]*-->\n).*(?=<!-- end of figures -->)/s;

const docsFile = (extension: 'md' | 'json' | 'svg'): string => repositoryFile(`docs/benchmarks.${extension}`);
const toJson = (sections: SectionResult[]): string => `${JSON.stringify({ sections }, null, 1)}\n`;

export function writeResults(directory: string, sections: SectionResult[]): void {
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, 'results.md'), `${report(sections)}\n`);
  writeFileSync(join(directory, 'results.json'), toJson(sections));
  writeFileSync(join(directory, 'results.svg'), chart(sections));
}

function readPublished(): SectionResult[] {
  return existsSync(docsFile('json')) ? JSON.parse(readFileSync(docsFile('json'), 'utf8')).sections : [];
}

export function publish(section: SectionResult, sectionOrder: string[]): void {
  const page = readFileSync(docsFile('md'), 'utf8');
  if (!FIGURES.test(page)) throw new Error('docs/benchmarks.md lacks the comments that mark its figures');
  const published = readPublished();
  const sections = sectionOrder.flatMap((name) => [section, ...published].find((each) => each.name === name) ?? []);
  const updated = page.replace(FIGURES, () => `\n${report(sections)}\n\n`);
  writeFileSync(docsFile('md'), updated);
  writeFileSync(docsFile('json'), toJson(sections));
  writeFileSync(docsFile('svg'), chart(sections));
}
