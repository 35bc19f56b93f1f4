import { expect, test } from 'vitest';
import kernelBase64 from '#wasm/kernel';
import { SCENARIO_NAMES } from './scenarios.js';
import { expectToPass } from './support.js';

test('seeded schedules of every scenario are linearizable, and leave a sound store', async () => {
  expect(await expectToPass(100)).toBe(100 * SCENARIO_NAMES.length);
});

test('a thread that stops for good at any step holds up no other, and leaks only what it held', async () => {
  expect(await expectToPass(1, 'flush', 'all-options', '--stop', 'all')).toBeGreaterThan(1000);
});

test('the release kernel has no hook', () => {
  const imports = WebAssembly.Module.imports(new WebAssembly.Module(Buffer.from(kernelBase64, 'base64')));
  expect(imports.map(({ name }) => name).sort()).toEqual(['emitKeys', 'equalsFarKey', 'memory', 'readFarKey']);
});
