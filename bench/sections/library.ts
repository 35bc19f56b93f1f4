// The library on one thread, in batches and in single calls.
import { trial } from '../harness/contenders.js';

export const title = 'The library, on one thread';

export async function run(section) {
  for (const workload of section.workloads.list()) await batches(section, workload);
  for (const workload of section.workloads.list()) if (workload.headline) await singleCalls(section, workload);
  if (section.options.file) return;
  const hotCalls = section.workloads.scaled(10_000_000);
  await section.compare('Single calls: the same 1,000 string objects', () => interners(section, { hotCalls }));
}

async function batches(section, { name, title, headline }) {
  const prepare = async () => {
    const workload = await section.workloads.packed(name);
    return [
      { name: 'addMany', run: 'batches.addMany' },
      { name: 'xxhash-wasm hook', run: 'batches.addManyWithHashOption', peer: true },
      { name: 'Set', run: 'batches.set', peer: true },
    ].map((contender) => trial(section, { ...contender, workload }));
  };
  const chart = headline
    ? { heading: 'The library on one thread: batches of bytes, per key', panel: title }
    : undefined;
  const [ours, , set] = await section.compare(`Batches: ${title}`, prepare, { chart });
  if (headline) section.target(`addMany against Set: ${title}`, set.nsPerKey / ours.nsPerKey, { atLeast: 5 });
}

async function singleCalls(section, { name, title }) {
  const prepare = async () => interners(section, { workload: await section.workloads.packed(name) });
  const chart = { heading: 'The library on one thread: one call for each new string object', panel: title };
  const [ours, map, sharedmap] = await section.compare(`Single calls: ${title}`, prepare, { chart });
  section.target(`intern against Map: ${title}`, map.nsPerKey / ours.nsPerKey, { atLeast: 1.5 });
  section.target(`intern against sharedmap: ${title}`, sharedmap.nsPerKey / ours.nsPerKey, { atLeast: 3 });
}

function interners(section, input) {
  return [
    { name: 'intern', run: 'calls.intern' },
    { name: 'Map', run: 'calls.map', peer: true },
    { name: 'sharedmap', run: 'calls.sharedmap', peer: true },
  ].map((contender) => trial(section, { ...contender, ...input }));
}
