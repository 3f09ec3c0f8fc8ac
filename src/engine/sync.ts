import type {Location, SyncOptions, SyncResult} from '../api.js'
import {applyPlan} from './apply/apply.js'
import {settleComparisons} from './apply/compare.js'
import {withContents} from './apply/contents.js'
import {sourceBytes} from './apply/workload.js'
import {planRun, type Run, withPlaces} from './prepare.js'
import {Seal} from './seal/seal.js'
import {Tally} from './tally.js'

/**
 * Brings the contents of each source into `dest`. A file that fails is listed in the result's `errors` while the rest
 * go on; the promise rejects, with a TreeferryError, only when the run as a whole cannot.
 */
export function sync(
  sources: Location | readonly Location[],
  dest: Location,
  options: SyncOptions = {},
): Promise<SyncResult> {
  return withPlaces(sources, dest, options, async (places) => {
    const seal = Seal.for(places)
    const asBefore = await seal?.stillHolds()
    if (asBefore) return asBefore
    const run = await planRun(places, seal)
    for (const note of run.plan.notes) run.session.reporter.note(note)
    const tally = new Tally(run)
    await withContents(run, async (contents) => {
      await settleComparisons(run, contents)
      for (const wish of run.plan.unchanged) tally.kept(wish)
      if (options.dryRun) preview(run, tally)
      else await applyPlan(run, contents, tally)
    })
    const result = tally.result()
    await seal?.save(result)
    return result
  })
}

function preview({plan, job}: Run, tally: Tally): void {
  for (const deletion of plan.clear) tally.deleted(deletion)
  for (const output of plan.write) tally.wrote(output, sourceBytes(output))
  for (const output of [...plan.adopt, ...plan.delivered]) tally.kept(output)
  for (const [path, {empty, existing}] of plan.directories) if (empty && !existing) tally.madeDirectory(path)
  for (const output of job.options.move ? [...plan.write, ...plan.adopt, ...plan.delivered] : []) {
    for (const file of output.files) if (file.via !== 'directory') tally.removedSource(file, output)
  }
  for (const deletion of plan.delete) tally.deleted(deletion)
}
