import type {CheckResult, Location, SyncOptions} from '../api.js'
import {inTreeOrder} from '../layout/order.js'
import {settleComparisons} from './apply/compare.js'
import {withContents} from './apply/contents.js'
import type {Deletion, Output} from './plan/types.js'
import {planRun, withPlaces} from './prepare.js'

/** A check is the plan of the sync that would leave no difference. */
const AS_A_PLAN: SyncOptions = {
  dryRun: true,
  deleteExtra: true,
  allowEmpty: true,
  maxDelete: undefined,
  move: false,
}

/** What `sync` with the same options finds missing, changed or extra in `dest`. Changes nothing. */
export function check(
  sources: Location | readonly Location[],
  dest: Location,
  options: SyncOptions = {},
): Promise<CheckResult> {
  return withPlaces(sources, dest, {...options, ...AS_A_PLAN}, async (places) => {
    const run = await planRun(places)
    const {plan, situation, session} = run
    // With no record to go by, only its content can tell whether a converted file is right.
    const isUnknown = ({existing, record}: Output): boolean =>
      existing?.type === 'file' && !record && !run.job.plainMirror
    plan.compare = plan.compare.concat(plan.write.filter(isUnknown))
    plan.write = plan.write.filter((output) => !isUnknown(output))
    await withContents(run, (contents) => settleComparisons(run, contents))

    const sorted = (paths: string[]): string[] => inTreeOrder(paths, (path) => path)
    const pathOf = ({path}: Output): string => path
    const missingDirectories = [...plan.directories].filter(([, {empty, existing}]) => empty && !existing)
    const standsAlone = ({path, type}: Deletion): boolean =>
      type === 'file' || situation.dest.listings.get(path)?.length === 0
    const extras = [...plan.clear, ...plan.delete].filter(standsAlone)
    return {
      missing: sorted([
        ...plan.write.filter(({existing}) => !existing).map(pathOf),
        ...missingDirectories.map(([path]) => `${path}/`),
      ]),
      changed: sorted(plan.write.filter(({existing}) => existing).map(pathOf)),
      extra: sorted(extras.map(({path, type}) => (type === 'file' ? path : `${path}/`))),
      unchanged: plan.unchanged.length + plan.adopt.length,
      ...session.reporter.report,
    }
  })
}
