import {addTo} from '../../maps.js'
import {addWithParents, covers, deepestFirst, joinPath, nameOf, parentOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {DestEntry} from '../scan/dest-listing.js'
import type {ScannedGroup} from '../scan/groups.js'
import type {Source} from '../scan/source.js'
import {isIntact} from './history.js'
import type {Deletion, PlanInput} from './types.js'

export type IsGone = (source: Source | undefined, path: string) => boolean

/**
 * "Not seen" is not "gone". Gives the test for a path that is not among a group's files: it is gone only if the scan
 * would have come across it and taken it.
 */
export function goneFrom({listings}: Pick<ScannedGroup, 'listings'>): IsGone {
  let passedOver: Set<string> | undefined
  return (source, path) => {
    passedOver ??= new Set(listings.flatMap((one) => one.passedOver.map((path) => `${one.source.index}/${path}`)))
    return (
      source !== undefined &&
      source.sawAllOf(path) &&
      !passedOver.has(`${source.index}/${path}`) &&
      !source.filter.refusesPath(path)
    )
  }
}

/** Whether an entry of the group's own directory is for one of the groups below it to judge. */
export function belongsBelow({present, childKind}: ScannedGroup, key: string, type: DestEntry['type']): boolean {
  return present.has(key) && (type === 'directory') !== (childKind === 'file')
}

/** Finds what one group could delete from DEST. That is decided before the names are, since it frees some. */
export class Deletions {
  /** Files first, then directories from the deepest up. */
  readonly candidates = new Map<DestEntry, Deletion>()
  /** Directories that an earlier run, cut short, may have left empty. */
  readonly emptiedEarlier: Deletion[] = []
  readonly obsolete: LedgerRecord[] = []
  readonly kept: LedgerRecord[] = []
  readonly notes: string[] = []
  /** By the key of a joined file: the records of its earlier parts, or of its whole, that this run has no use for. */
  readonly superseded = new Map<string, LedgerRecord[]>()
  /** Directories that go if all in them does, each with the sources that no longer need it. */
  private readonly emptied = new Map<string, readonly Source[]>()
  /** The keys of the joined files that this run writes, whole or in parts. */
  private readonly joined: ReadonlySet<string>
  readonly isGone: IsGone

  /** `unmatched` are this job's records for which this run found no source file. */
  constructor(
    private readonly input: PlanInput,
    unmatched: readonly LedgerRecord[],
  ) {
    const {job, destDir, dest, fenced} = input
    this.isGone = goneFrom(input.group)
    const targets = job.layout.rule === 'concat' ? input.targets : []
    this.joined = new Set(targets.map(({wanted, whole}) => dest.key(whole ?? wanted)))
    const isUnknown = destDir.obstacle !== undefined || fenced.has(destDir.path) || dest.failures.has(destDir.path)
    for (const record of unmatched) {
      if (isUnknown) this.kept.push(record)
      else this.judge(record)
    }
    if (job.options.deleteExtra && !isUnknown && !destDir.isProtected) this.findExtras()
    this.findEmptied()
  }

  private judge(record: LedgerRecord): void {
    const {job, dest, fenced, history} = this.input
    const {output, kind, inputs} = record
    const entry = dest.get(output)
    const sources = [...new Set(inputs.flatMap((input) => history.sourceOf(input) ?? []))]
    const isGone = inputs.every((input) => {
      const source = history.sourceOf(input)
      if (kind !== 'directory') return this.isGone(source, input.path)
      return source!.sawAllOf(input.path) && source!.filter.takesDirectory(input.path)
    })
    const involvesSplit = (record.whole ?? job.options.split) !== undefined
    const whole = dest.key(record.whole ?? record.wanted)
    const isSuperseded = involvesSplit && this.joined.has(whole)
    if (!(isGone || isSuperseded) || (!entry && covers(dest.failures, output)) || covers(fenced, output)) {
      this.kept.push(record)
    } else if (!entry || (entry.type === 'directory') !== (kind === 'directory')) {
      this.obsolete.push(record)
      if (job.deletes) this.noteEmptiedEarlier(parentOf(output), sources)
    } else if ((!job.deletes && !isSuperseded) || kind === 'move') {
      this.kept.push(record)
    } else if (kind === 'directory') {
      this.markEmptied(entry.path, sources)
      if (dest.listings.get(entry.path)?.length !== 0) this.obsolete.push(record)
    } else if (!isIntact(record, entry) && !job.options.deleteExtra) {
      this.obsolete.push(record)
      this.notes.push(`Kept ${entry.path}: its source is gone, but it was changed after treeferry wrote it.`)
    } else {
      this.candidates.set(entry, {path: entry.path, type: 'file', entry, record, sources, isSuperseded})
      if (isSuperseded) addTo(this.superseded, whole, record)
      this.markEmptied(parentOf(entry.path), sources)
    }
  }

  private markEmptied(dir: string, sources: readonly Source[]): void {
    const dirs = new Set<string>()
    if (!this.emptied.has(dir)) addWithParents(dirs, dir)
    for (const path of dirs) if (!this.emptied.has(path)) this.emptied.set(path, sources)
  }

  /** Names the nearest directory that is known to be one, so that the way to it leads through no link. */
  private noteEmptiedEarlier(dir: string, sources: readonly Source[]): void {
    const {dest, destDir} = this.input
    this.markEmptied(dir, sources)
    let path = dir
    while (path !== '' && path !== destDir.path && !dest.listings.has(path)) path = parentOf(path)
    if (path !== '' && !destDir.waits) this.emptiedEarlier.push({path, type: 'directory', sources})
  }

  private findExtras(): void {
    const {group, destDir, dest, history} = this.input
    // A SOURCE that is one file says nothing about its neighbours.
    const sources = this.input.sources.filter(({isFile}) => !isFile)
    if (sources.length === 0) return
    const obsolete = new Set(this.obsolete)
    const recorded = new Set(
      [...history.records.values()].filter((one) => !obsolete.has(one)).map(({output}) => dest.get(output)),
    )
    const visit = (entry: DestEntry): void => {
      if (entry.type === 'directory' && group.kind !== 'file') dest.entriesIn(entry.path).forEach(visit)
      if (recorded.has(entry) || !this.isExtra(entry, sources)) return
      if (entry.type === 'directory') this.emptied.set(entry.path, sources)
      else this.candidates.set(entry, {path: entry.path, type: 'file', entry, sources})
    }
    const own =
      group.kind === 'file'
        ? [dest.get(joinPath(destDir.path, nameOf(group.place))) ?? []].flat()
        : dest.entriesIn(destDir.path)
    const keyOf = ({name}: DestEntry): string => dest.key(this.input.job.layout.wholeOf(joinPath(group.place, name)))
    for (const entry of own) {
      if (group.kind === 'file' ? entry.type !== 'directory' : !belongsBelow(group, keyOf(entry), entry.type))
        visit(entry)
    }
  }

  private isExtra(entry: DestEntry, sources: readonly Source[]): boolean {
    const {job, dest, fenced, backups, recordedElsewhere} = this.input
    const {path, type} = entry
    const isDirectory = type === 'directory'
    if (type === 'other' || [fenced, backups, dest.nested].some((paths) => covers(paths, path))) return false
    if (job.sharded && !job.sharded.owns(path, isDirectory ? 'directory' : 'file')) return false
    const isAbsentFrom = (source: Source): boolean =>
      isDirectory
        ? source.sawAllOf(path) && !source.filter.refusesDirectory(path)
        : this.isGone(source, path) && !source.filter.refusesFacts(entry)
    return sources.every(isAbsentFrom) && !recordedElsewhere(path)
  }

  private findEmptied(): void {
    const {dest, history, recordedElsewhere} = this.input
    const own = new Set(this.emptied.size > 0 ? history.own : [])
    for (const dir of deepestFirst(this.emptied.keys()).flat()) {
      const entry = dest.get(dir)
      const record = history.records.get(dir)
      if (entry?.type !== 'directory' || !dest.listings.has(entry.path) || dest.nested.has(entry.path)) continue
      if ((record && !own.has(record)) || recordedElsewhere(entry.path)) continue
      if (!dest.entriesIn(entry.path).every((child) => this.candidates.has(child))) continue
      const sources = this.emptied.get(dir)!
      this.candidates.set(entry, {
        path: entry.path,
        type: 'directory',
        entry,
        sources,
        record: record?.kind === 'directory' ? record : undefined,
      })
    }
  }
}
