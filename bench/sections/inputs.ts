// The same lines by every way that they can come: a pipe, gzip, zstd, many small files, and the pool.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { command, dedupstore, peerScript } from '../harness/contenders.js';
import { compiledFile } from '../harness/paths.js';
import { runProcess } from '../harness/process.js';
import type { Contender, Section } from '../harness/section.js';
import { AWK, fingerprintsOf, type Workload } from '../workloads/files.js';

export const title = 'Pipes, compression, small files and the pool';

const LINES_PER_FILE = 10;

export async function run(section: Section): Promise<void> {
  const urls = () => section.workloads.get('urls');
  const [file, pipe, gzip, gunzip, zstd] = await section.compare('10M URLs, by source', async () =>
    sources(section, await urls()),
  );
  section.target('Time from a pipe, against a file', pipe.ms / file.ms, { atMost: 1.4 });
  section.target("Time on gzip, against Node's gunzip alone", gzip.ms / gunzip.ms, { atMost: 1.15 });
  section.target('Time on zstd, against a plain file', zstd?.ms / file.ms, { atMost: 2 });

  const [toFile, pool] = await section.compare('10M URLs, file to file', async () => fronts(section, await urls()));
  section.target('Time of dedupeTo, against the command', pool.ms / toFile.ms, { atMost: 1.25 });

  const [ours, awk] = await section.compare('20,000 files of ten lines', () => smallFiles(section), { runs: 5 });
  section.target('Time on 20,000 files, against awk', ours.ms / awk.ms, { atMost: 2 });
}

/** At the program's fastest level, which keeps the suite short. */
async function compressed({ path }: Workload, program: string, extension: string): Promise<string> {
  if (!existsSync(path + extension)) {
    await runProcess([program, '-1', '-c', path], `${path}.part`);
    renameSync(`${path}.part`, path + extension);
  }
  return path + extension;
}

async function sources(section: Section, workload: Workload): Promise<Contender[]> {
  const { path } = workload;
  const gzip = await compressed(workload, 'gzip', '.gz');
  const size = { ...workload, expected: fingerprintsOf(() => [Buffer.from(`${statSync(path).size}\n`)]) };
  const contenders = [
    command(section, workload, { name: 'a file', argv: dedupstore(path) }),
    command(section, workload, { name: 'a pipe', argv: ['sh', '-c', 'cat "$0" | "$@"', path, ...dedupstore()] }),
    command(section, workload, { name: 'gzip', argv: dedupstore(gzip) }),
    command(section, size, { name: "Node's gunzip alone", argv: peerScript('gunzip', gzip) }),
  ];
  if (spawnSync('zstd', ['--version']).status === 0) {
    const zstd = await compressed(workload, 'zstd', '.zst');
    contenders.push(command(section, workload, { name: 'zstd', argv: dedupstore(zstd) }));
  } else {
    console.error('Skipping zstd: the program is not on the PATH.');
  }
  return contenders;
}

function fronts(section: Section, workload: Workload): Contender[] {
  const writes = section.scratchFile('written');
  const pool = [process.execPath, compiledFile('trials/dedupe-to.js'), workload.path, writes];
  return [
    command(section, workload, { name: 'dedupstore -o', argv: dedupstore('-o', writes, workload.path), writes }),
    command(section, workload, { name: 'pool.dedupeTo', argv: pool, writes }),
  ];
}

async function smallFiles(section: Section): Promise<Contender[]> {
  const workload = await section.workloads.get('scattered');
  const lines = readFileSync(workload.path, 'latin1').split(/(?<=\n)/);
  const cwd = section.scratchFile('small');
  mkdirSync(cwd);
  const names = Array.from({ length: Math.ceil(lines.length / LINES_PER_FILE) }, (_, i) => `${i}.txt`);
  for (const [i, name] of names.entries()) {
    writeFileSync(join(cwd, name), lines.slice(i * LINES_PER_FILE, (i + 1) * LINES_PER_FILE).join(''));
  }
  return [
    command(section, workload, { name: 'dedupstore', argv: dedupstore(...names), cwd }),
    command(section, workload, { name: 'awk', peer: true, argv: [...AWK, ...names], cwd }),
  ];
}
