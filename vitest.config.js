import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const project = (name, include, testTimeout) => ({
  test: { name, include: [include], testTimeout, hookTimeout: testTimeout },
});

export default defineConfig({
  test: {
    // The default leaves a core free, which on two cores runs one file at a time.
    maxWorkers: availableParallelism(),
    projects: [
      project('quick', 'test/**/*.test.js', 120_000),
      project('slow', 'test/**/*.slow.js', 900_000),
      project('soak', 'test/**/*.soak.js', 3_600_000),
    ],
  },
});
