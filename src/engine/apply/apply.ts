import {toTreeferryError, TreeferryError} from '../../errors.js'
import {covers} from '../../paths.js'
import {sameTime, type Stamp} from '../../providers/facts.js'
import type {Output} from '../plan/types.js'
import type {Run} from '../prepare.js'
import type {Tally} from '../tally.js'
import type {Applying} from './applying.js'
import {Backup} from './backup.js'
import type {Contents} from './contents.js'
import {attributesOf, deliver} from './deliver.js'
import {Directories} from './directories.js'
import {Draft} from './draft.js'
import {Journal} from './journal.js'
import {Mover} from './move.js'
import {Parking} from './parking.js'
import {Partials} from './partials.js'
import {prune, remove} from './prune.js'
import {forEachOutput, forEachStep, sourceBytes} from './workload.js'

/** Carries out the plan. Whenever it stops, DEST and the ledger are in a state from which a rerun ends the same. */
export async function applyPlan(run: Run, contents: Contents, tally: Tally): Promise<void> {
  const {dest, backupTree, ledger, plan, state, session} = run
  const applying: Applying = {
    ...run,
    contents,
    tally,
    backup: backupTree && new Backup(dest, backupTree),
    directories: new Directories(run),
    journal: new Journal(run),
    partials: new Partials(run),
    blocked: new Set(),
  }
  const parking = new Parking(applying)
  const steps = [plan.write, plan.adopt, plan.clear, plan.delete, plan.forget, ledger.damaged]
  const needsLedger = steps.some(({length}) => length > 0) || unrecordedDirectories(applying).length > 0
  session.tidiesUp = true
  try {
    if (needsLedger) await ledger.begin().catch((error: unknown) => Promise.reject(state.explain(error)))
    await change(applying, parking)
    applying.journal.withdrawClaims()
    applying.journal.dropObsolete()
  } finally {
    applying.journal.withdrawClaims()
    try {
      ledger.close()
    } catch (error) {
      session.reporter.fail(dest.label, state.explain(error))
    }
    await parking.unpark()
  }
}

async function change(applying: Applying, parking: Parking): Promise<void> {
  const {plan, job, dest, situation, journal, directories, partials, blocked, tally} = applying
  const mover = job.options.move ? new Mover(applying, parking) : undefined
  await partials.removeLeftovers()
  for (const path of await remove(applying, plan.clear)) blocked.add(situation.dest.key(path))
  await parking.park()
  if (plan.write.length > 0) await writeOutputs(applying, mover)
  await forEachStep(applying, plan.adopt, (output) => adopt(applying, output, mover))
  for (const output of plan.delivered) tally.kept(output)
  await makeEmptyDirectories(applying)
  await prune(applying)
  await directories.setAttributes()
  await dest.writer.commit?.().catch((thrown: unknown) => {
    const error = toTreeferryError(thrown)
    throw error.with({message: `${dest.label} is left as it was: ${error.message}`})
  })
  journal.committed()
  await mover?.removeSources()
}

async function writeOutputs(applying: Applying, mover: Mover | undefined): Promise<void> {
  const {plan, contents, journal, session, blocked, situation} = applying
  await journal.claim(plan.write)
  session.reporter.begin(
    'transfer',
    plan.write.length,
    plan.write.reduce((sum, output) => sum + sourceBytes(output), 0),
  )
  const writeOne = async (output: Output): Promise<void> => {
    const draft = new Draft(applying, contents, output)
    try {
      if (blocked.size > 0 && covers(blocked, situation.dest.key(output.path))) {
        throw new TreeferryError('IN_THE_WAY', `${output.path} could not be freed`)
      }
      const isRenamed = mover?.canRename(output) && (await mover.rename(output))
      if (!isRenamed) record(applying, draft, await deliver(applying, draft), mover)
    } catch (error) {
      draft.reportFailure(error)
    }
    contents.finish(output)
  }
  // Renames come last, since a link may still lead to a file under its old name.
  const rounds = mover
    ? [false, true].map((renames) => plan.write.filter((output) => mover.canRename(output) === renames))
    : [plan.write]
  for (const outputs of rounds) await forEachOutput(applying, outputs, contents.filesInFlight, writeOne)
}

function record({contents, journal, tally}: Applying, draft: Draft, stored: Stamp, mover: Mover | undefined): void {
  const {omitted} = draft
  const output =
    omitted.size > 0 ? {...draft.output, files: draft.output.files.filter((file) => !omitted.has(file))} : draft.output
  journal.done(output, stored, omitted.size === 0 && !output.files.some((file) => contents.refreshed.has(file)))
  tally.wrote(output, stored.size ?? 0)
  draft.reportOmissions()
  mover?.arrived(output, stored, false)
}

/** Takes a file that is already right as this job's own, and gives it its source's time and mode. */
async function adopt(applying: Applying, output: Output, mover: Mover | undefined): Promise<void> {
  const {dest, journal, tally, session} = applying
  const existing = output.existing!
  let stored: Stamp = existing.type === 'link' ? {} : existing
  tally.kept(output)
  // A file that another job wrote stays that job's.
  if (!output.record && !mover && journal.isTaken(output.path)) return
  const {mtime, mode} = attributesOf(applying, output)
  const timeIsOff = mtime !== undefined && !sameTime({mtime, mtimePrecision: output.files[0]!.mtimePrecision}, existing)
  const modeIsOff = mode !== undefined && existing.mode !== undefined && mode !== existing.mode
  if (existing.type === 'file' && (timeIsOff || modeIsOff) && dest.writer.setAttributes) {
    try {
      await dest.change((writer) => writer.setAttributes!(existing.path, {mtime: timeIsOff ? mtime : undefined, mode}))
      stored = (await dest.stat(existing.path)) ?? {size: existing.size}
    } catch (error) {
      session.reporter.debug(`cannot set the time and mode of ${output.path}: ${toTreeferryError(error).message}`)
    }
  }
  journal.done(output, stored, false)
  mover?.arrived(output, stored, true)
}

function unrecordedDirectories({plan, job, journal}: Applying): string[] {
  if (job.options.move) return []
  return [...plan.directories].filter(([path, {empty}]) => empty && !journal.isTaken(path)).map(([path]) => path)
}

async function makeEmptyDirectories(applying: Applying): Promise<void> {
  const {plan, directories, journal, tally, session} = applying
  const unrecorded = new Set(unrecordedDirectories(applying))
  const empty = [...plan.directories].filter(([, {empty}]) => empty)
  await forEachStep(applying, empty, async ([path, mirrored]) => {
    try {
      await directories.ensure(path)
      if (!mirrored.existing) tally.madeDirectory(path)
      if (unrecorded.has(path)) journal.madeDirectory(path, mirrored)
    } catch (thrown) {
      const error = toTreeferryError(thrown)
      session.reporter.fail(mirrored.source.show(path), error.with({message: `cannot write to DEST: ${error.message}`}))
    }
  })
}
