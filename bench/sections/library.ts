// The library on one thread, in batches and in single calls.
import { trial } from '../harness/contenders.js';
import { type Contender, type Section, SLOW_PEER } from '../harness/section.js';
import type { BatchesInput } from '../trials/batches.js';
import type { CallsInput } from '../trials/calls.js';
import type { ListedWorkload } from '../workloads/files.js';

export const title = 'The library, on one thread';

/** Single calls are several times slower than batches, so they get this much of each workload. */
const CALLS_SHARE = 0.2;

export async function run(section: Section): Promise<void> {
  for (const workload of section.workloads.list()) await batches(section, workload);
  for (const workload of section.workloads.list()) await singleCalls(section, workload);
  if (section.options.file) return;
  const hotCalls = section.workloads.scaled(5_000_000);
  await section.compare('Single calls: the same 1,000 string objects', () => callers(section, { hotCalls }));
}

async function batches(section: Section, { name, title }: ListedWorkload): Promise<void> {
  const prepare = async () => {
    // Keys that are made on the way take no memory, so that the growth of the RSS is the store's.
    const input: BatchesInput =
      name === 'unique'
        ? { newKeys: section.workloads.scaled(10_000_000) }
        : { workload: await section.workloads.packed(name) };
    return [
      trial(section, { name: 'addMany', run: 'batches.addMany', ...input }),
      trial(section, { name: 'Set', ...SLOW_PEER, run: 'batches.set', ...input }),
    ];
  };
  const chart = { heading: 'Batches of bytes, per key', panel: title };
  const [ours, set] = await section.compare(`Batches: ${title}`, prepare, { chart });
  section.target(`addMany against Set: ${title}`, set.nsPerKey / ours.nsPerKey, { atLeast: 5 });
  if (name !== 'unique') return;
  section.target('Memory per 12-byte key, at 10M', ours.bytesPerKey, { atMost: 32, unit: ' bytes' });
  const newKeys = section.workloads.scaled(10_000_000);
  await section.compare(`Batches, with an option: ${title}`, () => [
    trial(section, { name: 'digest', run: 'batches.addManyDigests', newKeys }),
    trial(section, { name: 'hash, from xxhash-wasm', isSlow: true, run: 'batches.addManyWithHashOption', newKeys }),
  ]);
}

async function singleCalls(section: Section, { name, title }: ListedWorkload): Promise<void> {
  const prepare = async () =>
    callers(section, { workload: await section.workloads.packed(name, { share: CALLS_SHARE }) });
  const chart = { heading: `One call for each ${section.options.file ? 'string' : 'of 2M strings'}`, panel: title };
  const [ours, , map, sharedmap] = await section.compare(`Single calls: ${title}`, prepare, { chart });
  section.target(`intern against Map: ${title}`, map.nsPerKey / ours.nsPerKey, { atLeast: 1.5 });
  section.target(`intern against sharedmap: ${title}`, sharedmap.nsPerKey / ours.nsPerKey, { atLeast: 3 });
}

function callers(section: Section, input: CallsInput): Contender[] {
  return [
    trial(section, { name: 'intern', run: 'calls.intern', ...input }),
    trial(section, { name: 'add', run: 'calls.add', ...input }),
    trial(section, { name: 'Map', peer: true, run: 'calls.map', ...input }),
    trial(section, { name: 'sharedmap', ...SLOW_PEER, run: 'calls.sharedmap', ...input }),
  ];
}
