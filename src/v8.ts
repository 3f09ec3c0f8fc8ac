// The two settings of V8 that a run changes. docs/performance.md has what each saves.
import {getHeapStatistics, setFlagsFromString} from 'node:v8'

/** Later releases of V8 have a cheap compiler for code that is only warm, and no such flag. */
const HAS_ONE_OPTIMIZER = process.versions.v8.startsWith('11.3.')
/** How much bytecode a function runs before V8 considers optimizing it. */
const BUDGET = {usual: 67_584, raised: 600_000}
/** A job that lasts longer repays the optimizer. */
const SHORT_JOB_MS = 1500

/**
 * A file passes through hundreds of small functions. Left to itself, V8 optimizes them all within the first thousand
 * files, which takes as much CPU time as a short job does. So at the start of `work`, it waits for a function to get hotter.
 */
export async function optimizingLater<T>(work: () => Promise<T>): Promise<T> {
  if (!HAS_ONE_OPTIMIZER) return work()
  const restore = (): void => setFlagsFromString(`--interrupt-budget=${BUDGET.usual}`)
  setFlagsFromString(`--interrupt-budget=${BUDGET.raised}`)
  const timer = setTimeout(restore, SHORT_JOB_MS)
  try {
    return await work()
  } finally {
    clearTimeout(timer)
    restore()
  }
}

/**
 * V8 lets the heap grow to four times what is in use before it collects. For a job that holds much, this keeps it
 * closer. The setting holds for the rest of the process.
 */
export function collectSooner(): void {
  setFlagsFromString('--heap-growing-percent=30')
}

/** In bytes. */
export function heapLimit(): number {
  return getHeapStatistics().heap_size_limit
}
