import type {Change, SyncResult, Totals} from '../api.js'
import {inNaturalOrder} from '../layout/order.js'
import {pathWithin, topOf} from '../paths.js'
import type {Deletion, Output, Wish} from './plan/types.js'
import type {Run} from './prepare.js'
import {shownPath, type Source, type SourceFile} from './source.js'

/** Counts what a sync does, or would do, and tells the listener of each change. */
export class Tally {
  private readonly tops = new Map<string, Totals>()
  private readonly changes?: Change[]
  private moved = 0

  constructor(private readonly run: Run) {
    this.changes = run.job.options.dryRun ? [] : undefined
  }

  wrote({path, wanted, files, existing}: Output, bytes: number): void {
    const totals = this.totalsOf(files[0]!.source, files[0]!.path)
    totals.written++
    totals.bytes += bytes
    const change: Change = {action: existing ? 'update' : 'create', path, sources: files.map(shownPath)}
    this.tell(path === wanted ? change : {...change, collidedAt: wanted})
  }

  kept({files}: Wish): void {
    this.totalsOf(files[0]!.source, files[0]!.path).unchanged++
  }

  deleted({path, type, record}: Deletion): void {
    const {sources, origins} = this.run.situation
    const input = record?.inputs[0]
    if (type === 'file') this.totalsOf(input && sources[origins.indexOf(input.origin)], input?.path ?? path).deleted++
    this.tell({action: type === 'file' ? 'delete' : 'rmdir', path, sources: []})
  }

  madeDirectory(path: string): void {
    this.tell({action: 'mkdir', path, sources: []})
  }

  removedSource(file: SourceFile, {path}: Output): void {
    this.moved++
    this.tell({action: 'remove-source', path, sources: [shownPath(file)]})
  }

  /** Call once, at the end. */
  result(): SyncResult {
    const {report} = this.run.session.reporter
    for (const {path} of report.errors) {
      const source = this.run.sources.find((source) => pathWithin(source.show(''), path) !== undefined)
      const relative = pathWithin(source?.show('') ?? '', path)!
      this.totalsOf(source, source?.directories.has(relative) ? `${relative}/` : relative).failed++
    }
    const tops = inNaturalOrder([...this.tops], ([top]) => top).map(([top, totals]) => ({top, ...totals}))
    const sum = (key: keyof Totals): number => tops.reduce((total, top) => total + top[key], 0)
    return {
      written: sum('written'),
      unchanged: sum('unchanged'),
      deleted: sum('deleted'),
      failed: sum('failed'),
      bytes: sum('bytes'),
      moved: this.moved,
      ...report,
      tops,
      ...(this.changes && {changes: this.changes}),
    }
  }

  private totalsOf(source: Source | undefined, path: string): Totals {
    const top = topOf(path) ?? ''
    const shown = (source ? source.show(top) : top) || '.'
    let totals = this.tops.get(shown)
    if (!totals) this.tops.set(shown, (totals = {written: 0, unchanged: 0, deleted: 0, failed: 0, bytes: 0}))
    return totals
  }

  private tell(change: Change): void {
    this.changes?.push(change)
    this.run.session.reporter.emit({type: 'change', ...change})
  }
}
