// Every file of the user's that a run deletes, replaces or moves away passes through this file, which checks the
// promise above all others: no run removes or replaces the last readable copy of anything, unless the command asked
// for just that. The planner only proposes. docs/safety.md has the rules in the user's words.
import {TreeferryError} from '../../errors.js'
import {getOrAdd} from '../../maps.js'
import {PARKED_SUFFIX} from '../../own-names.js'
import {covers} from '../../paths.js'
import {inodeOf} from '../../providers/local/inodes.js'
import {renameLocal} from '../../providers/local/writer.js'
import {compareStamps, type Stamp} from '../../providers/facts.js'
import type {Facts, FileEntry} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import type {Input, LedgerRecord} from '../ledger/format.js'
import {type Job, UNRECORDED_FILE_HINT} from '../open/job.js'
import {isCopy, placeInDest} from '../plan/targets.js'
import type {Deletion, Output, Refusal} from '../plan/types.js'
import type {Reporter} from '../report/reporter.js'
import type {Summary} from '../report/summary.js'
import {type Source, type SourceFile, stampNumber, storedEntry} from '../scan/source.js'
import type {Directories} from '../write/directories.js'
import type {Backup} from './backup.js'

/** A source file that got no output in this run. */
export interface Failure {
  file: Refusal['file']
  /** It could not be read, as opposed to converted or stored. */
  isUnread: boolean
  /** It was left out of a joined file that was written all the same. */
  isOmitted?: boolean
}

/** Under `--move`, an output that is in DEST: put there now, found there with the same content, or left by an earlier run. */
export interface Receipt {
  output: Output
  record?: LedgerRecord
  stored: Stamp
  how: 'written' | 'renamed' | 'found' | 'earlier'
}

export interface GateOptions {
  job: Job
  dest: Tree
  backup?: Backup
  /** By source: where it lies in DEST, if its files move within DEST. */
  placesInDest: readonly (string | undefined)[]
  sourceOf(input: Input): Source | undefined
  directories: Directories
  summary: Summary
  reporter: Reporter
}

interface SourceFailures {
  /** The {@link marksOf} each file that failed. */
  marks: Set<string>
  /** The paths of those whose output was not written. */
  unwritten: Set<string>
  isUnread: boolean
}

type Objection = {why: 'too many' | 'filtered' | 'source left off'} | {why: 'empty' | 'failure'; source: Source}

const FAILURE_ADVICE = 'Leave out what fails with --exclude, or add --ignore-errors'

export class Gate {
  /** The records of what was deleted, for the ledger to drop last. */
  readonly deletedRecords = new Set<LedgerRecord>()
  /** Until the scan is over, nothing is known to be gone. */
  private isOpen = false
  /** How many files were due to go, if that is more than `--max-delete`. */
  private excess?: number
  private readonly failed = new Map<Source, SourceFailures>()

  constructor(private readonly options: GateOptions) {}

  noteFailures(failures: readonly Failure[]): void {
    for (const {file, isUnread, isOmitted} of failures) {
      // What `--max-delete` keeps from being written is no second reason.
      if (this.excess !== undefined && !isUnread) continue
      const known = getOrAdd(this.failed, file.source, () => ({
        marks: new Set<string>(),
        unwritten: new Set<string>(),
        isUnread: false,
      }))
      for (const mark of marksOf(file)) known.marks.add(mark)
      if (!isOmitted) known.unwritten.add(file.path)
      known.isUnread ||= isUnread
    }
  }

  /** Call once the sources are scanned, with all that is proposed: `--max-delete` lets all of it go, or none. */
  open(deletions: readonly Deletion[]): void {
    this.isOpen = true
    const count = deletions.filter((deletion) => deletion.type === 'file' && this.allows(deletion)).length
    if (count > (this.options.job.options.maxDelete ?? Infinity)) this.excess = count
  }

  allows(deletion: Deletion): boolean {
    return this.isOpen && (this.options.job.deletes || Boolean(deletion.isSuperseded)) && !this.objectionTo(deletion)
  }

  /**
   * A joined file loses a member only if that is known to be gone, and cannot have moved to where reading failed.
   * Undefined if it may shrink, and otherwise the advice for the user.
   */
  objectionToShrinking({record, supersedes = []}: Pick<Output, 'record' | 'supersedes'>): string | undefined {
    const {deletes, options} = this.options.job
    if (!this.isOpen || record?.kind === 'move') return 'Run again with the sources and filters that made it.'
    for (const input of supersedes.concat(record ?? []).flatMap(({inputs}) => inputs)) {
      const source = this.options.sourceOf(input)
      if (!source) {
        if (!deletes) return 'Name every SOURCE that it was made from, or add --delete.'
      } else if (this.isEmpty(source)) {
        return `If ${source.tree.label} is meant to be empty, add --allow-empty.`
      } else if (source.isFile && input.path !== source.name) {
        return 'A SOURCE that is one file says nothing of the others. Name their directory.'
      } else {
        const hasGaps = source.unlisted.size > 0 || this.failed.get(source)?.isUnread
        if (options.ignoreErrors ? covers(source.unlisted, input.path) : hasGaps) return `${FAILURE_ADVICE}.`
      }
    }
    return undefined
  }

  /** The last word before an output takes its name. It rejects, or puts the old file among the backups. */
  async beforeReplace(output: Output): Promise<void> {
    const {job, backup} = this.options
    const {existing, record, recordedBy, takesOver, waitsFor} = output
    if (!existing) return
    if (job.guardsFile && !(record ?? recordedBy ?? takesOver)) {
      throw new TreeferryError('IN_THE_WAY', `${existing.path} may be the only copy of what it holds`, {
        hint: UNRECORDED_FILE_HINT,
      })
    }
    // An output replaces its own earlier self, what may be deleted, or what the command says to overwrite.
    const isAllowed = takesOver ? this.allows(takesOver) : Boolean(record ?? (job.plainMirror || job.options.overwrite))
    if (!isAllowed || (waitsFor === 'members' && this.objectionToShrinking(output))) {
      throw new TreeferryError('IN_THE_WAY', `${existing.path} may not be replaced in this run`)
    }
    if (this.leadsTo(output.files[0]!, existing)) {
      throw new TreeferryError('IN_THE_WAY', `${existing.path} would be replaced by a link to itself`)
    }
    if (!job.options.dryRun) await backup?.keep(existing)
  }

  replaced({takesOver}: Output): void {
    if (takesOver?.record) this.noteDeleted({...takesOver, blocks: true})
  }

  /** `now` is what a fresh listing shows. False if the file stays. */
  async deleteFile(deletion: Deletion, now: Facts): Promise<boolean> {
    const {job, dest, backup, reporter} = this.options
    const entry = deletion.entry!
    if (!this.allows(deletion)) return false
    if (now.type !== entry.type || compareStamps(entry, now) === 'changed') {
      reporter.note(`Kept ${entry.path}: it changed while treeferry was running.`)
      return false
    }
    if (!job.options.dryRun) await (backup ? backup.keep(entry) : dest.remove(entry.path))
    this.noteDeleted(deletion)
    return true
  }

  /** Takes back a provisional output. Its content is still in the source, under a name that this run will write. */
  async withdraw(record: LedgerRecord): Promise<void> {
    const {job, dest, summary, sourceOf} = this.options
    if (!job.options.dryRun) await dest.remove(record.output)
    summary.withdrew(record, sourceOf(record.inputs[0]!))
  }

  /** A directory that holds anything refuses. */
  async deleteDirectory(deletion: Deletion): Promise<void> {
    const {job, dest, directories} = this.options
    if (!job.options.dryRun) await dest.change((writer) => writer.removeDirectory(deletion.path))
    directories.removed(deletion.path)
    this.noteDeleted(deletion)
  }

  /** Whether a move can be one rename, which leaves no moment with two copies or none. */
  canRename(output: Output): boolean {
    const {job, dest, backup, placesInDest} = this.options
    const file = output.files[0]!
    if (!job.options.move || !isCopy(job, output) || file.via || (backup && output.existing)) return false
    return (
      Boolean(dest.can.systemPath && file.source.tree.can.systemPath) || placeInDest(placesInDest, file) !== undefined
    )
  }

  /** False if the file must be copied after all. `onReplace` is called once the output's name may have changed. */
  async renameSource(output: Output, onReplace: () => void): Promise<boolean> {
    const {dest, directories, placesInDest} = this.options
    const file = output.files[0]!
    const {systemPath} = file.source.tree.can
    await directories.prepareFor(output.path)
    await this.beforeReplace(output)
    onReplace()
    if (!systemPath || !dest.can.systemPath) {
      await dest.call(() => dest.rename(placeInDest(placesInDest, file)!, output.path))
      return true
    }
    try {
      return renameLocal(systemPath(storedEntry(file).path), dest.can.systemPath(output.path))
    } catch {
      // Copying tells which side refused.
      return false
    }
  }

  /** Call only once the output is verified and durable. Rejects if the source must stay. */
  async removeSource(file: SourceFile, {output, stored, how}: Receipt): Promise<void> {
    const {job, dest} = this.options
    const {tree} = file.source
    if (job.options.dryRun) return
    if (stored.size === 0 && file.size) throw new TreeferryError('CONVERT_FAILED', `${output.path} in DEST is empty`)
    let {path} = storedEntry(file)
    const now = file.type === 'file' ? await tree.stat(path) : undefined
    if (now && (now.type !== 'file' || compareStamps(file, now) === 'changed')) {
      throw new TreeferryError('SOURCE_CHANGED', 'it changed after it was copied', {
        hint: 'Run again once it is at rest.',
      })
    }
    // A copy that differed was another file. Any other file that DEST had before may be the source itself.
    const mayBeItself =
      how === 'found' || (output.existing !== undefined && (how === 'earlier' || !isCopy(job, output)))
    if (mayBeItself && now && dest.provider.stat) path = await this.proveDistinct(file, output)
    await tree.remove(path)
  }

  /** Says why proposed deletions did not happen. */
  explain(deletions: readonly Deletion[]): void {
    const {job, reporter} = this.options
    const held = new Map<Source, {why: 'empty' | 'failure'; count: number}>()
    for (const deletion of deletions) {
      const objection = deletion.entry && this.objectionTo(deletion)
      if (!objection || !('source' in objection)) continue
      const count = (held.get(objection.source)?.count ?? 0) + (deletion.type === 'file' ? 1 : 0)
      held.set(objection.source, {why: objection.why, count})
    }
    for (const [{tree}, {why, count}] of held) {
      if (why === 'empty') {
        const message = `${job.shard ? "this shard's share of the source" : 'the source'} is empty, so nothing was deleted`
        const hint = 'It has no file that the filters take. If that is as it should be, add --allow-empty.'
        reporter.fail(tree.label, {code: 'EMPTY_SOURCE', message, hint})
      } else if (count > 0) {
        const advice = ` ${FAILURE_ADVICE} to delete the rest.`
        const what = count === 1 ? '1 file was' : `${count} files were`
        reporter.note(
          `${what} not deleted, since part of ${tree.label} failed.${job.options.ignoreErrors ? '' : advice}`,
        )
      }
    }
    if (this.excess === undefined) return
    reporter.fail('.', {
      code: 'TOO_MANY_DELETES',
      message: `${this.excess} files would be deleted, more than --max-delete ${job.options.maxDelete}, so none was`,
      hint: 'See them with --dry-run and no --max-delete.',
    })
  }

  private objectionTo({record, path, sources, isSuperseded}: Deletion): Objection | undefined {
    const {plainMirror, options} = this.options.job
    const losesMembers = isSuperseded && this.objectionToShrinking({record})
    for (const source of sources) {
      const failed = this.failed.get(source)
      const hasFailures = failed !== undefined || source.unlisted.size > 0
      // What seems gone may have been renamed to just what failed, and then this is its last readable copy.
      const isAtRisk = isSuperseded ? losesMembers : !options.ignoreErrors
      if (hasFailures && isAtRisk) return {why: 'failure', source}
      // An empty source is more often an unmounted disk or a confused server than a wish to lose everything.
      if (this.isEmpty(source)) return {why: 'empty', source}
      // Where names change, nothing tells which extras came from the part that could not be listed.
      if (!record && !plainMirror && source.unlisted.size > 0) return {why: 'failure', source}
      const inputs = record?.inputs.filter((input) => this.options.sourceOf(input) === source) ?? [{path}]
      // A part goes once the new parts are written. Like a whole joined file, they do without pages that cannot convert.
      const isUnderFailure = (input: Partial<Input> & {path: string}): boolean =>
        !source.sawAllOf(input.path) ||
        (isSuperseded
          ? failed?.unwritten.has(input.path) === true
          : marksOf(input).some((mark) => failed?.marks.has(mark)))
      if (inputs.some(isUnderFailure)) return {why: 'failure', source}
      // It may also have been renamed to a file that a size or age filter leaves out, which then gets no successor.
      if (record?.inputs.some((input) => source.passedOver.has(stampNumber(input)))) return {why: 'filtered'}
    }
    if (losesMembers) return {why: 'source left off'}
    return this.excess === undefined ? undefined : {why: 'too many'}
  }

  /** As after a file was moved to DEST, and a link to it left in its place. */
  private leadsTo(link: SourceFile, entry: FileEntry): boolean {
    if (link.type !== 'link' || entry.type !== 'file') return false
    const from = link.source.tree.can.systemPath?.(storedEntry(link).path)
    const to = this.options.dest.can.systemPath?.(entry.path)
    const inode = from && to && inodeOf(from)
    return Boolean(inode) && inode === inodeOf(to!)
  }

  private isEmpty(source: Source): boolean {
    return source.taken === 0 && !this.options.job.options.allowEmpty
  }

  private noteDeleted(deletion: Deletion): void {
    if (deletion.record) this.deletedRecords.add(deletion.record)
    this.options.directories.changed(deletion.path)
    this.options.summary.deleted(deletion, deletion.blocks)
  }

  /**
   * A source and its output may be one file under two addresses. The source steps aside before it goes, and comes
   * back if the output goes with it. Returns the path to remove.
   */
  private async proveDistinct(file: SourceFile, output: Output): Promise<string> {
    const {dest} = this.options
    const {tree} = file.source
    const {path} = storedEntry(file)
    const same = new TreeferryError('IN_THE_WAY', `it may be the same file as ${output.path} in DEST`)
    if (file.source.isFile) {
      // A root cannot be renamed, so the output steps aside instead.
      await dest.call(() => dest.rename(output.path, output.path + PARKED_SUFFIX))
      if (await tree.stat(path).finally(() => dest.rename(output.path + PARKED_SUFFIX, output.path))) return path
      throw same
    }
    if (path.endsWith(PARKED_SUFFIX)) return path
    await tree.call(() => tree.rename(path, path + PARKED_SUFFIX))
    if (await dest.stat(output.path).catch(() => undefined)) return path + PARKED_SUFFIX
    await tree.rename(path + PARKED_SUFFIX, path)
    throw same
  }
}

/** A file that was renamed keeps its size and time, and one that was edited its path. */
function marksOf({path, size, mtime}: {path: string; size?: number; mtime?: number}): string[] {
  return mtime === undefined ? [`/${path}`] : [`/${path}`, `${size} ${mtime}`]
}
