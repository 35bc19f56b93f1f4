// The library on one thread, in batches and in single calls.
import { trial } from '../harness/contenders.js';
import type { Contender, Section } from '../harness/section.js';
import type { CallsInput } from '../trials/calls.js';
import type { ListedWorkload } from '../workloads/files.js';

export const title = 'The library, on one thread';

export async function run(section: Section): Promise<void> {
  for (const workload of section.workloads.list()) await batches(section, workload);
  for (const workload of section.workloads.list()) if (workload.headline) await singleCalls(section, workload);
  if (section.options.file) return;
  const hotCalls = section.workloads.scaled(10_000_000);
  await section.compare('Single calls: the same 1,000 string objects', () => interners(section, { hotCalls }));
}

async function batches(section: Section, { name, title, headline }: ListedWorkload): Promise<void> {
  const prepare = async () => {
    const workload = await section.workloads.packed(name);
    return [
      trial(section, { name: 'addMany', run: 'batches.addMany', workload }),
      trial(section, { name: 'xxhash-wasm hook', peer: true, run: 'batches.addManyWithHashOption', workload }),
      trial(section, { name: 'Set', peer: true, run: 'batches.set', workload }),
    ];
  };
  const chart = headline
    ? { heading: 'The library on one thread: batches of bytes, per key', panel: title }
    : undefined;
  const [ours, , set] = await section.compare(`Batches: ${title}`, prepare, { chart });
  if (headline) section.target(`addMany against Set: ${title}`, set.nsPerKey / ours.nsPerKey, { atLeast: 5 });
}

async function singleCalls(section: Section, { name, title }: ListedWorkload): Promise<void> {
  const prepare = async () => interners(section, { workload: await section.workloads.packed(name) });
  const chart = { heading: 'The library on one thread: one call for each new string object', panel: title };
  const [ours, map, sharedmap] = await section.compare(`Single calls: ${title}`, prepare, { chart });
  section.target(`intern against Map: ${title}`, map.nsPerKey / ours.nsPerKey, { atLeast: 1.5 });
  section.target(`intern against sharedmap: ${title}`, sharedmap.nsPerKey / ours.nsPerKey, { atLeast: 3 });
}

function interners(section: Section, input: CallsInput): Contender[] {
  return [
    trial(section, { name: 'intern', run: 'calls.intern', ...input }),
    trial(section, { name: 'Map', peer: true, run: 'calls.map', ...input }),
    trial(section, { name: 'sharedmap', peer: true, run: 'calls.sharedmap', ...input }),
  ];
}
