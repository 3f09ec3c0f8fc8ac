import type {Change, SyncResult, Totals} from '../../api.js'
import type {Problem} from '../../errors.js'
import {inNaturalOrder, inScanOrder, inTreeOrder} from '../../layout/order.js'
import {pathWithin, topOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {LeftOutFile} from '../corpus/curator.js'
import type {Deletion, Output} from '../plan/types.js'
import {shownPath, type Source, type SourceFile} from '../scan/source.js'
import type {Reporter} from './reporter.js'

/** The steps of a dry run are told in this order. Deletions that make room for an output come before them all. */
const ACTIONS: Change['action'][][] = [['create', 'update', 'chmod'], ['mkdir'], ['remove-source'], ['delete', 'rmdir']]

interface Step {
  change: Change
  file?: SourceFile
  isFirst?: boolean
}

/** Counts what a sync does, or would do, and tells the listener of each change. */
export class Summary {
  private readonly tops = new Map<string, Totals>()
  /** Groups end in any order, so a dry run tells its steps at the end. */
  private readonly steps?: Step[]
  /** The size of each output that was written early. The ordinary pass meets them again, and must not count them twice. */
  private readonly early = new Map<string, number>()
  private readonly pagesLeftOut: LeftOutFile[] = []
  private moved = 0
  private modesChanged = 0
  private encodings: SyncResult['encodings']

  constructor(
    private readonly sources: readonly Source[],
    private readonly reporter: Reporter,
    dryRun: boolean,
  ) {
    this.steps = dryRun ? [] : undefined
  }

  wrote({path, wanted, files, existing, takesOver, isEarly}: Output, bytes: number): void {
    const file = files[0]!
    const totals = this.totalsOf(file.source, topOf(file.path))
    const counted = this.early.get(path)
    totals.bytes += bytes - (counted ?? 0)
    if (isEarly) this.early.set(path, bytes)
    if (counted !== undefined) return
    totals.written++
    for (const page of files) this.countEncoding(page)
    const action = existing && !takesOver?.record ? 'update' : 'create'
    const change: Change = {action, path, sources: files.map(shownPath)}
    this.tell({change: path === wanted ? change : {...change, collidedAt: wanted}, file})
  }

  wroteEarly(path: string): boolean {
    return this.early.has(path)
  }

  withdrew({output: path, inputs}: LedgerRecord, source: Source | undefined): void {
    this.tell({change: {action: 'delete', path, sources: []}, isFirst: true})
    if (!this.early.has(path)) return
    const totals = this.totalsOf(source, topOf(inputs[0]!.path))
    totals.written--
    totals.bytes -= this.early.get(path)!
    this.early.delete(path)
  }

  kept({files, path}: Output): void {
    if (!this.early.has(path)) this.unchanged(files[0]!.source, topOf(files[0]!.path))
  }

  unchanged(source: Source, top: string | undefined, count = 1): void {
    this.totalsOf(source, top).unchanged += count
  }

  /** Of a file whose content was right, or of a directory. */
  changedMode(path: string, from: Pick<SourceFile, 'source' | 'path'>): void {
    this.modesChanged++
    this.tell({change: {action: 'chmod', path, sources: [shownPath(from)]}})
  }

  deleted(
    {path, type, record, sources}: Pick<Deletion, 'path' | 'type' | 'record' | 'sources'>,
    isFirst = false,
  ): void {
    const input = record?.inputs[0]
    if (type === 'file') this.totalsOf(input && sources[0], topOf(input?.path ?? path)).deleted++
    this.tell({change: {action: type === 'file' ? 'delete' : 'rmdir', path, sources: []}, isFirst})
  }

  leftOut(page: LeftOutFile): void {
    this.pagesLeftOut.push(page)
  }

  madeDirectory(path: string): void {
    this.tell({change: {action: 'mkdir', path, sources: []}})
  }

  removedSource(file: SourceFile, {path}: Output): void {
    this.moved++
    this.tell({change: {action: 'remove-source', path, sources: [shownPath(file)]}, file})
  }

  /** Call once, at the end. */
  result(destLabel?: string): SyncResult {
    const {errors, skipped, notes} = this.reporter.report
    for (const {path} of errors) (path === destLabel ? this.totalsOf(undefined) : this.totalsAt(path)).failed++
    const tops = inNaturalOrder([...this.tops], ([top]) => top).map(([top, totals]) => ({top, ...totals}))
    const sum = (key: keyof Totals): number => tops.reduce((total, top) => total + top[key], 0)
    const changes = this.steps && inPlanOrder(this.steps)
    for (const change of changes ?? []) this.reporter.emit({type: 'change', ...change})
    const leftOut = this.sources.reduce((total, {notPages}) => total + notPages, 0)
    const sorted = (problems: Problem[]): Problem[] => inScanOrder(problems, ({path}) => [0, path])
    const pagesLeftOut = inScanOrder(this.pagesLeftOut, ({source, path}) => [source.index, path]).map(
      ({source, path, reason, kept}) => ({path: source.show(path), reason, ...(kept && {kept: source.show(kept)})}),
    )
    return {
      written: sum('written'),
      unchanged: sum('unchanged'),
      deleted: sum('deleted'),
      failed: sum('failed'),
      bytes: sum('bytes'),
      moved: this.moved,
      ...(this.modesChanged > 0 && {modesChanged: this.modesChanged}),
      ...(leftOut > 0 && {leftOut}),
      ...(pagesLeftOut.length > 0 && {pagesLeftOut}),
      ...(this.encodings && {encodings: this.encodings}),
      errors: sorted(errors),
      skipped: sorted(skipped),
      notes,
      tops,
      ...(changes && {changes}),
    }
  }

  private countEncoding(file: SourceFile): void {
    if (!file.decoding || file.decoding.encodingSource === 'declared') return
    const {encoding, encodingSource} = file.decoding
    this.encodings ??= {overruled: 0, guessed: 0}
    this.encodings[encodingSource]++
    this.reporter.debug(`${shownPath(file)}: encoding ${encodingSource}, read as ${encoding}`)
  }

  /** For a path as messages show it, which may be that of a whole source. */
  private totalsAt(path: string): Totals {
    const whole = this.sources.find(({tree, topDirectories}) => tree.label === path && !topDirectories.has(path))
    if (whole) return this.totalsOf(whole)
    const holders = this.sources.filter((source) => pathWithin(source.show(''), path) !== undefined)
    const source = holders.find(({topDirectories}) => topDirectories.has(path)) ?? holders[0]
    const relative = pathWithin(source?.show('') ?? '', path)!
    return this.totalsOf(source, source?.topDirectories.has(relative) ? relative : topOf(relative))
  }

  private totalsOf(source: Source | undefined, top = ''): Totals {
    const shown = (source ? source.show(top) : top) || '.'
    let totals = this.tops.get(shown)
    if (!totals) this.tops.set(shown, (totals = {written: 0, unchanged: 0, deleted: 0, failed: 0, bytes: 0}))
    return totals
  }

  private tell(step: Step): void {
    if (this.steps) this.steps.push(step)
    else this.reporter.emit({type: 'change', ...step.change})
  }
}

function inPlanOrder(steps: readonly Step[]): Change[] {
  const sorted = (some: Step[]): Step[] => {
    const directories = some.filter(({change}) => change.action === 'rmdir')
    const others = some.filter(({change}) => change.action !== 'rmdir')
    return [
      ...inScanOrder(others, ({file, change}) => [file?.source.index ?? 0, file?.path ?? change.path]),
      ...inTreeOrder(directories, ({change}) => change.path).reverse(),
    ]
  }
  const later = ACTIONS.map((actions) =>
    steps.filter(({change, isFirst}) => !isFirst && actions.includes(change.action)),
  )
  return [steps.filter(({isFirst}) => isFirst), ...later].flatMap(sorted).map(({change}) => change)
}
