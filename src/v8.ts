// The two settings of V8 that a run changes. docs/performance.md has what each saves.
import {getHeapStatistics, setFlagsFromString} from 'node:v8'

/** Later releases of V8 have a cheap compiler for code that is only warm, and no such flag. */
const HAS_ONE_OPTIMIZER = process.versions.v8.startsWith('11.3.')
/** How much bytecode a function runs before V8 considers optimizing it. */
const BUDGET = {usual: 67_584, raised: 600_000}

let runs = 0

/**
 * A file passes through hundreds of small functions. Left to itself, V8 optimizes them all within the first thousand
 * files, which takes as much CPU time as the job does. While `work` runs, it waits for a function to get hotter.
 * That pays only in a copy between disks. A conversion, or a transfer from a server, needs optimized code sooner.
 */
export async function optimizingLater<T>(work: () => Promise<T>): Promise<T> {
  if (!HAS_ONE_OPTIMIZER) return work()
  if (runs++ === 0) setFlagsFromString(`--interrupt-budget=${BUDGET.raised}`)
  try {
    return await work()
  } finally {
    if (--runs === 0) setFlagsFromString(`--interrupt-budget=${BUDGET.usual}`)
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
