import {defineConfig} from 'vitest/config'

// Generous limits: they end a hang and measure nothing.
const limits = {testTimeout: 120_000, hookTimeout: 120_000}

export default defineConfig({
  test: {
    projects: [
      {test: {...limits, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/interop/**']}},
      {test: {...limits, name: 'interop', include: ['test/interop/**/*.test.ts'], fileParallelism: false}},
    ],
  },
})
