import type {Problem} from '../../errors.js'
import {addWithParents, covers, deepestFirst, parentOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {DestEntry} from './dest-tree.js'
import {type History, isIntact} from './history.js'
import type {Deletion, Situation} from './types.js'

/** What may go from DEST. It is decided before the names are, since it frees some. */
export class Deletions {
  /** Files first, then directories from the deepest up. */
  readonly candidates = new Map<DestEntry, Deletion>()
  /** Records of what is gone from DEST, or has become the user's own. */
  readonly forget: LedgerRecord[] = []
  /** Records without a source in this run that keep their name. */
  readonly kept: LedgerRecord[] = []
  readonly problems: Problem[] = []
  readonly notes: string[] = []
  /** Directories that go if they end up empty. */
  private readonly emptied = new Set<string>()

  /** `stale` are this job's records that no wish answers to. Without `allowed`, nothing is deleted. */
  constructor(
    private readonly situation: Situation,
    private readonly history: History,
    stale: readonly LedgerRecord[],
    allowed: boolean,
  ) {
    const {delete: deletesOwn, deleteExtra} = situation.job.options
    for (const record of stale) this.judgeRecord(record, allowed && Boolean(deletesOwn || deleteExtra))
    if (allowed && deleteExtra) this.findExtras()
    this.findEmptied()
  }

  private judgeRecord(record: LedgerRecord, deletes: boolean): void {
    const {dest, fenced} = this.situation
    const entry = dest.get(record.output)
    const isGone = record.inputs.every((input) => {
      const source = this.history.sourceOf(input)
      if (record.kind !== 'directory') return source?.lacks(input.path)
      return source!.sawAllOf(input.path) && source!.filter.takesDirectory(input.path)
    })
    const isKnown = entry !== undefined || !covers(dest.failures, record.output)
    if (!isGone || !isKnown || covers(fenced, record.output)) {
      this.kept.push(record)
    } else if (!entry || (entry.type === 'directory') !== (record.kind === 'directory')) {
      this.forget.push(record)
      if (deletes) addWithParents(this.emptied, parentOf(record.output))
    } else if (!deletes || record.kind === 'move' || this.stoppedByEmptySource(record)) {
      this.kept.push(record)
    } else if (record.kind === 'directory') {
      this.forget.push(record)
      addWithParents(this.emptied, entry.path)
    } else if (record.written && !isIntact(record, entry) && !this.situation.job.options.deleteExtra) {
      this.forget.push(record)
      this.notes.push(`Kept ${entry.path}: its source is gone, but it was changed after treeferry wrote it.`)
    } else {
      this.candidates.set(entry, {path: entry.path, type: 'file', record})
      addWithParents(this.emptied, parentOf(entry.path))
    }
  }

  /** An empty source is more often an unmounted disk or a confused server than a wish to lose everything. */
  private stoppedByEmptySource(record?: LedgerRecord): boolean {
    const {job, sources} = this.situation
    const concerned = record ? record.inputs.map((input) => this.history.sourceOf(input)) : sources
    const empty = job.options.allowEmpty ? undefined : concerned.find((source) => source?.isEmpty)
    if (empty && !this.problems.some(({path}) => path === empty.tree.label)) {
      this.problems.push({
        path: empty.tree.label,
        code: 'EMPTY_SOURCE',
        message: 'the source is empty, so nothing was deleted',
        hint: 'If it is meant to be, add --allow-empty.',
      })
    }
    return empty !== undefined
  }

  private findExtras(): void {
    const {job, sources, records, dest} = this.situation
    // Where names change, nothing tells which files came from the part that could not be read.
    if (!job.plainMirror && sources.some(({unsure}) => unsure.size > 0)) return
    const forgotten = new Set(this.forget)
    const recorded = new Set(
      [...records.values()].filter((record) => !forgotten.has(record)).map(({output}) => dest.get(output)),
    )
    const extras = [...dest.entries()].filter((entry) => !recorded.has(entry) && this.isExtra(entry))
    if (extras.length === 0 || this.stoppedByEmptySource()) return
    for (const entry of extras) {
      if (entry.type === 'directory') this.emptied.add(entry.path)
      else this.candidates.set(entry, {path: entry.path, type: 'file'})
    }
  }

  private isExtra(entry: DestEntry): boolean {
    const {job, sources, dest, fenced} = this.situation
    const {path, type} = entry
    const isDirectory = type === 'directory'
    if (type === 'other' || covers(fenced, path) || covers(dest.nested, path)) return false
    if (job.sharded && !job.sharded.owns(path, isDirectory ? 'directory' : 'file')) return false
    return sources.every((source) =>
      isDirectory
        ? source.sawAllOf(path) && !source.filter.refusesDirectory(path)
        : source.lacks(path) && !source.filter.refusesFacts(entry),
    )
  }

  private findEmptied(): void {
    const {dest, records} = this.situation
    for (const dir of deepestFirst(this.emptied).flat()) {
      const entry = dest.get(dir)
      const record = records.get(dir)
      if (entry?.type !== 'directory' || dest.nested.has(entry.path) || (record && !this.history.owns(record))) continue
      if (dest.listings.get(entry.path)?.every((child) => this.candidates.has(child))) {
        this.candidates.set(entry, {path: entry.path, type: 'directory'})
      }
    }
  }
}
