import {interrupted} from '../errors.js'
import {EXIT} from './failure.js'

/** Exiting without waiting is as safe as a kill, which a run survives. */
const GRACE_MS = 5000
/** `npx` and `timeout` pass on a signal that the process has also had from its group. */
const ECHO_MS = 200

let stopWork: ((reason: unknown) => void) | undefined
let firstSignalAt: number | undefined

/** The first call asks the work to stop; the next one, or one with no work to stop, exits at once. */
export function interrupt(): void {
  if (firstSignalAt !== undefined && performance.now() - firstSignalAt < ECHO_MS) return
  if (firstSignalAt !== undefined || !stopWork) process.exit(EXIT.interrupted)
  firstSignalAt = performance.now()
  stopWork(interrupted())
}

/** Runs `work` until it ends, the user interrupts it, or a stray exception (from a plugin, say) makes it unsafe to go on. */
export async function interruptibly<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController()
  const {signal} = controller
  const stop = (reason: unknown) => controller.abort(reason)
  const graceEnded = new Promise<never>((_, reject) => {
    signal.addEventListener('abort', () => setTimeout(reject, GRACE_MS))
  })
  stopWork = stop
  process.on('uncaughtException', stop)
  try {
    return await Promise.race([work(signal), graceEnded])
  } finally {
    stopWork = undefined
    process.off('uncaughtException', stop)
    signal.throwIfAborted()
  }
}
