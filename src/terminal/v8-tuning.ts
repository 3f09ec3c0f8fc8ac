// V8's flags hold for a whole process, so only the command sets them, never the library. A changed flag voids Node's
// code cache, so each waits until most of what a run needs is loaded.
import type {RunEvent} from '../api.js'

const HEAP_DELAY_MS = 400
/** Beyond this, the faster code that inlining gives repays the time to compile it. */
const SHORT_JOB_BYTES = 500e6
/** So few are done before anything is compiled. */
const FEW_FILES = 100
/** Later versions compile in two tiers, and may drop these flags. */
const LAST_V8_WITH_ONE_TIER = 12

async function setFlags(flags: string): Promise<void> {
  const {setFlagsFromString} = await import('node:v8')
  setFlagsFromString(flags)
}

/** Left alone, V8 lets the heap grow to four times what is live, which counts at 300,000 files. */
export function limitHeapGrowth(): void {
  setTimeout(() => void setFlags('--heap-growing-percent=15'), HEAP_DELAY_MS).unref()
}

/** A job of a second or two otherwise spends a third of its time on compiling. Gives a listener for its events. */
export function compileLessIfShort(): (event: RunEvent) => void {
  let isShort = false
  let isSettled = Number.parseInt(process.versions.v8) > LAST_V8_WITH_ONE_TIER
  return (event) => {
    if (event.type === 'progress' && event.phase === 'transfer') {
      isShort = event.totalFiles! > FEW_FILES && event.totalBytes! < SHORT_JOB_BYTES
    } else if (event.type === 'change' && isShort && !isSettled) {
      isSettled = true
      void setFlags('--max-inlined-bytecode-size-cumulative=150 --no-turbo-loop-peeling')
    }
  }
}
