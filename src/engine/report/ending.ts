import type {LastRun, RunEvent, SyncResult, Totals} from '../../api.js'
import {toProblem, toTreeferryError} from '../../errors.js'

/** How a run ended, as the log and `status` tell it. */
export type Ending = Omit<LastRun, 'start' | 'end'>

export function endingOf(result: SyncResult): Ending {
  const {written, unchanged, deleted, moved, modesChanged, failed, bytes} = result
  const [error] = result.errors
  return {status: error ? 'failed' : 'ok', written, unchanged, deleted, moved, modesChanged, failed, bytes, error}
}

/** Counts a run's events, in case it ends without a result. */
export class RunningTotals {
  readonly totals: Totals = {written: 0, unchanged: 0, deleted: 0, failed: 0, bytes: 0}

  count(event: RunEvent): void {
    const {totals} = this
    if (event.type === 'error') totals.failed++
    else if (event.type === 'progress' && event.phase === 'transfer') totals.bytes = event.bytes
    else if (event.type === 'change' && event.action === 'delete') totals.deleted++
    else if (event.type === 'change' && (event.action === 'create' || event.action === 'update')) totals.written++
  }

  endedBy(thrown: unknown): Ending {
    const error = toTreeferryError(thrown)
    const status = error.code === 'INTERRUPTED' ? 'interrupted' : 'failed'
    return {status, ...this.totals, error: toProblem(error.location ?? '', error)}
  }
}
