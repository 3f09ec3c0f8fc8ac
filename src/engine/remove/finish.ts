import {forEachLimited} from '../../concurrency.js'
import {withContext} from '../../errors.js'
import {covers, parentOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {JobLedger} from '../ledger/job-ledger.js'
import type {Deletion, MirroredDirectory, Obstacle, Output} from '../plan/types.js'
import {shownPath} from '../scan/source.js'
import type {OutputContent} from '../write/content.js'
import type {Batch, Written} from '../write/group.js'
import type {Receipt} from './gate.js'
import {Mover, type MoverOptions} from './move.js'
import {Pruner} from './prune.js'

/** How many groups' postponed outputs are written at once. */
const BATCHES_IN_FLIGHT = 64

/** What one group leaves for the end of the run. */
export interface Remainder extends Written {
  deletions: readonly Deletion[]
  obsolete: readonly LedgerRecord[]
  /** Under `--move`, the directories that a plain mirror has carried over. */
  mirrored: readonly MirroredDirectory[]
}

interface FinishOptions extends MoverOptions {
  ledger: JobLedger
  keyOf(path: string): string
}

/**
 * The last stage, once every source is scanned and all else is written: outputs that had to wait, deletions, and the
 * sources of a move. Records are dropped last, since one too many is harmless and lets a rerun finish the work.
 */
export async function finish(remainders: readonly Remainder[], options: FinishOptions): Promise<void> {
  const {job, dest, gate, ledger, directories, summary} = options
  const deletions = remainders.flatMap(({deletions}) => deletions)
  const obsolete = remainders.flatMap(({obsolete}) => obsolete)
  const batches = remainders
    .map(({postponed}) => postponed)
    .filter((one) => one.contents.length + one.directories.length > 0)
  // An extra that an output replaces counts as an update.
  const takenOver = batches.flatMap(({contents}) =>
    contents.flatMap(({output}) => (output.takesOver?.record ? output.takesOver : [])),
  )
  const proposed = [...deletions, ...takenOver]
  gate.noteFailures(remainders.flatMap(({failures}) => failures))
  gate.open(proposed)

  const dropped = new Set([...obsolete, ...deletions.flatMap(({record}) => record ?? [])].map(({output}) => output))
  const recorded = ledger.elsewhere(new Set())
  const keeps = (dir: string): boolean =>
    directories.isNeeded(dir) || covers(ledger.backups, dir) || (!dropped.has(dir) && recorded(dir) !== undefined)
  const pruner = new Pruner({...options, keeps, overlooksLeftovers: job.options.dryRun})
  const blockers = deletions.filter(({blocks}) => blocks)
  const receipts = await writePostponed(batches, blockers, pruner, options)
  await pruner.prune(deletions.filter(({blocks}) => !blocks))
  gate.explain(proposed.filter(({path, record}) => !pruner.gone.has(path) && !gate.deletedRecords.has(record!)))
  await directories.setAttributes(summary)
  if (!job.options.dryRun) {
    await dest.writer.commit?.().catch((thrown: unknown) => {
      throw withContext(`${dest.label} is left as it was`, thrown)
    })
  }
  ledger.committed()
  const moved = job.options.move ? await removeSources(remainders, receipts, options) : []
  if (!job.options.dryRun) ledger.drop([...obsolete, ...gate.deletedRecords, ...moved])
}

/** An old file makes room only once the content that needs its place is in hand. Returns what arrived under `--move`. */
async function writePostponed(
  batches: readonly Batch[],
  blockers: readonly Deletion[],
  pruner: Pruner,
  {gate, writer, keyOf, reporter, signal}: FinishOptions,
): Promise<Receipt[]> {
  const refused = new Set<OutputContent | MirroredDirectory>()
  const isAllowed = (one: OutputContent | MirroredDirectory): boolean => !refused.has(one)
  const waiting = batches.flatMap(({contents}) => contents)
  const refuseBlocked = (stays: (blocker: Deletion) => boolean): void => {
    const taken = new Set(blockers.filter(stays).map(({path}) => keyOf(path)))
    const obstacleTo = (output: Output): Obstacle | undefined => {
      const {path, takesOver, waitsFor} = output
      if (covers(taken, keyOf(path)) || (takesOver && !gate.allows(takesOver))) return notFreed(path)
      const hint = waitsFor === 'members' && gate.objectionToShrinking(output)
      if (!hint) return undefined
      const message = `${path} is left as it was, since it would lose members that may only be out of reach`
      return {code: 'INCOMPLETE_LISTING', message, hint}
    }
    for (const content of waiting) {
      const obstacle = refused.has(content) ? undefined : obstacleTo(content.output)
      if (!obstacle) continue
      refused.add(content)
      reporter.fail(shownPath(content.output.files[0]!), obstacle)
      gate.noteFailures(content.output.files.map((file) => ({file, isUnread: false})))
    }
    for (const one of batches.flatMap(({directories}) => directories)) {
      if (refused.has(one) || !covers(taken, keyOf(one.path))) continue
      refused.add(one)
      reporter.fail(one.source.show(one.directory.path), notFreed(one.path))
    }
  }

  refuseBlocked((blocker) => !gate.allows(blocker))
  const needRoom = waiting.filter((one) => one.output.waitsFor === 'name' && isAllowed(one))
  for (const [content, failures] of await writer.spool(needRoom)) {
    refused.add(content)
    gate.noteFailures(failures)
  }
  await pruner.prune(blockers)
  refuseBlocked(({path}) => !pruner.gone.has(path))

  const written: Written[] = []
  await forEachLimited(batches, {capacity: BATCHES_IN_FLIGHT, signal}, async ({key, contents, directories}) => {
    const batch = {key, contents: contents.filter(isAllowed), directories: directories.filter(isAllowed)}
    written.push(await writer.writePostponed(batch))
  })
  gate.noteFailures(written.flatMap(({failures}) => failures))
  return written.flatMap(({receipts}) => receipts)
}

function notFreed(path: string): Obstacle {
  return {
    code: 'IN_THE_WAY',
    message: `not written, since what holds the name ${path} in DEST could not be deleted in this run`,
  }
}

/** Returns the records of the moves that are finished. */
async function removeSources(
  remainders: readonly Remainder[],
  late: readonly Receipt[],
  options: FinishOptions,
): Promise<LedgerRecord[]> {
  const {job, ledger, directories, sourceOf} = options
  const mover = new Mover(options)
  for (const {obsolete, mirrored} of remainders) {
    for (const input of obsolete.flatMap(({kind, inputs}) => (kind === 'move' ? inputs : []))) {
      const source = sourceOf(input)
      if (source) mover.vacate(source, parentOf(input.path))
    }
    for (const {path, source, directory} of mirrored) {
      if (directories.exists(path) && source.filter.takesDirectory(directory.path)) mover.vacate(source, directory.path)
    }
  }
  if (!job.options.dryRun) await Promise.all([directories.flush(), ledger.flush()])
  return mover.removeSources([...remainders.flatMap(({receipts}) => receipts), ...late])
}
