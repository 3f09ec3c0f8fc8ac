import type {Location, SyncOptions, SyncResult} from '../../api.js'
import {shortDigest} from '../../digest.js'
import {toTreeferryError, usageError} from '../../errors.js'
import {Grouping} from '../../layout/groups.js'
import {foldName} from '../../layout/order.js'
import type {Shard} from '../../layout/shard.js'
import {isOwnName} from '../../own-names.js'
import {StreamProvider} from '../../providers/stream.js'
import {groupDepthOf} from '../corpus/site.js'
import {JobLedger} from '../ledger/job-ledger.js'
import type {Ledger} from '../ledger/ledger.js'
import {shardTop} from '../ledger/origins.js'
import {RunRecorder} from '../ledger/runs.js'
import {endingOf} from '../report/ending.js'
import type {Reporter} from '../report/reporter.js'
import {RememberingSniffer} from '../scan/sniffer.js'
import {Connections} from './connections.js'
import {type Request, resolveEnds} from './ends.js'
import {type Identity, identify, isKnown} from './identity.js'
import {type Job, prepareJob, UNRECORDED_FILE_HINT} from './job.js'
import {foldsNames, type Locations, openLocations} from './locations.js'
import {placeIn} from './overlaps.js'
import {locationsOf} from './sources.js'

/** A job that is ready to run: connected, locked, and known to the ledger. */
export interface Run extends Locations {
  job: Job
  ledger: Ledger
  identity: Identity
  grouping: Grouping
  /** Gives one spelling to all names that DEST cannot tell apart. */
  keyOf(path: string): string
  reporter: Reporter
  signal: AbortSignal
}

/** Resolves to the function that sums the run up, which is called once the ledger is stored. */
type Work = (run: Run) => Promise<() => SyncResult>

interface Opening {
  /** The time that {now} stands for. */
  start?: number
  /** Completes the request with what takes a connection to find out. */
  adapt?(connections: Connections, request: Request): Promise<Request>
}

/** Opens a job, calls `work`, and keeps a record of how that ended. */
export function withRun(
  from: Location | readonly Location[],
  to: Location,
  options: SyncOptions,
  work: Work,
  {start = Date.now(), adapt}: Opening = {},
): Promise<SyncResult> {
  return Connections.run(options, async (connections) => {
    const given = {from: locationsOf(from, options), to, options}
    const request = await resolveEnds(connections, adapt ? await adapt(connections, given) : given)
    const portable = process.platform === 'win32' ? {portableNames: true} : {}
    const job = await prepareJob(
      {...request.options, ...portable},
      {start, streams: to instanceof StreamProvider, guardsFile: request.guardsFile},
    )
    if (options.dryRun || job.streams) return openRun(connections, job, request, work)
    const recorder = new RunRecorder(given.from, options, job.layoutId, job.shard, start)
    const result = await openRun(connections, job, request, work, recorder).catch(async (error: unknown) => {
      await recorder.end(connections.totals.endedBy(connections.failureOf(error)))
      throw error
    })
    await recorder.end(endingOf(result))
    return result
  })
}

/** Unless this is a dry run, DEST is locked until the ledger is stored. */
async function openRun(
  connections: Connections,
  job: Job,
  request: Request,
  work: Work,
  recorder?: RunRecorder,
): Promise<SyncResult> {
  const {reporter, signal} = connections
  const {options} = job
  const locations = await openLocations(connections, job, request.from, request.to, recorder)
  const {sources, dest, destExisted, backup, state, overlaps} = locations
  connections.tidiesUp = !options.dryRun
  for (const source of options.convert && job.options.pagesOnly ? sources : []) {
    source.sniffer = new RememberingSniffer(state.memo('pages', source.tree.id), !options.checksum)
  }
  const conclude = await state.use(async () => {
    let ledger = state.openLedger({everyShard: options.deleteExtra})
    try {
      if (job.shard && !options.deleteExtra && !isKnown(sources, job, dest, ledger)) {
        // Another shard may know this source under its earlier address.
        ledger.close()
        ledger = state.openLedger({everyShard: true})
      }
      // With no record at all, this is known before any work is done. Otherwise the gate judges each part.
      if (job.guardsFile && request.fileExists && !options.dryRun && ledger.sections().next().done) {
        throw usageError(`${dest.label} exists, and may be the only copy of what it holds`, UNRECORDED_FILE_HINT)
      }
      await overlaps.compareRoots()
      const identity = await identify(sources, {job, dest, ledger, reporter, signal})
      await recorder?.begin(identity.origins)
      const backups = backup && placeIn(dest, backup)
      if (backups !== undefined && !ledger.backups.has(backups)) ledger.addBackup(backups)
      if (options.delete && !ledger.existed && destExisted && !state.isInDest) await warnOfNoLedger(locations, reporter)

      const canAsk = destExisted || !options.dryRun
      const folds = job.layout.portable || (canAsk ? await foldsNames(dest, job) : dest.provider.foldsNames)
      // In a move within DEST, nothing may be written until all is scanned.
      const movesWithin = overlaps.placesInDest.some((place) => place !== undefined)
      const depth = groupDepthOf(options, sources)
      const grouping = new Grouping(job.layout, {whole: movesWithin || depth === 0, depth})
      const keyOf = folds ? foldName : (path: string): string => path
      const run = {...locations, job, ledger, identity, grouping, keyOf, reporter, signal}
      const [outcome] = await Promise.allSettled([work(run)])
      await storeLedger(run, outcome.status === 'rejected' ? toTreeferryError(outcome.reason) : undefined)
      if (outcome.status === 'rejected') throw outcome.reason
      return outcome.value
    } finally {
      ledger.close()
    }
  })
  return conclude()
}

/** The ledger as this job files its records, with those of `shard` as its own. */
export function fileByGroup({job, dest, identity, grouping, keyOf}: Run, ledger: Ledger, shard?: Shard): JobLedger {
  const {shape, depth} = grouping
  return new JobLedger(ledger, {
    scheme: shortDigest(8, job.layoutId, shape, depth, keyOf('A'), shape === 'whole' && job.shard?.label),
    origins: new Set(identity.sources.keys()),
    owns: (record) =>
      record.inputs.some(({origin}) => identity.sources.has(origin)) &&
      (shard?.takes(shardTop(record, ledger.origins.get(record.inputs[0]!.origin))) ?? true),
    keyOf: ({wanted, whole, kind}) => keyOf(grouping.groupOf(whole ?? wanted, kind === 'directory' ? kind : 'file')),
    isFile: shape === 'joined',
    waitsForCommit: dest.writer.commit !== undefined,
  })
}

async function warnOfNoLedger({dest, state}: Locations, reporter: Reporter): Promise<void> {
  const {entries} = await dest.list('').catch(() => ({entries: []}))
  if (entries.every(({name}) => isOwnName(name))) return
  const advice = state.isOnServer ? '' : ' To run this job from more than one machine, add --ledger dest.'
  reporter.note(
    `There is no ledger for ${dest.label} yet, so --delete cannot know which of its files earlier runs wrote.${advice}`,
  )
}

/** A failure of the ledger is reported, unless it is the very one that the run `endedWith`. */
async function storeLedger(run: Run, endedWith: Error | undefined): Promise<void> {
  const {state, ledger, sources, dest, job, reporter, signal} = run
  for (const file of [...state.damagedBefore, ...ledger.damaged])
    reporter.note(`${file} is damaged. What could still be read of it is used.`)
  if (job.options.dryRun) return
  for (const {sniffer} of sources) await sniffer?.save()
  await state.store(ledger).catch((thrown: unknown) => {
    const error = toTreeferryError(thrown)
    if (!signal.aborted && error.message !== endedWith?.message) reporter.fail(dest.label, error)
  })
}
