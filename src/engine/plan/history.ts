import {addTo} from '../../maps.js'
import {compareStamps, sizesDiffer} from '../../providers/facts.js'
import type {Input, LedgerRecord} from '../ledger/format.js'
import type {DestEntry} from '../scan/dest-listing.js'
import type {Source, SourceFile} from '../scan/source.js'

/** Whether the output is still as this job left it. */
export function isIntact({written}: LedgerRecord, entry: DestEntry): boolean {
  if (!written || entry.type === 'directory' || entry.type === 'other') return false
  if (entry.type === 'link') return written.size === undefined
  return !sizesDiffer(written, entry) && compareStamps(written, entry) !== 'changed'
}

export interface HistoryOptions {
  joins: boolean
  keyOf(path: string): string
  owns(record: LedgerRecord): boolean
  sourceOf(origin: string): Source | undefined
  /** Whether a converted page would come out differently now, for a reason that lies outside it. */
  isOutdated?(input: Input, source: Source): boolean
}

/** What the ledger has on one group. */
export class History {
  /** By output, of whichever source. */
  readonly records = new Map<string, LedgerRecord>()
  /** Those that this run answers for. */
  readonly own: LedgerRecord[] = []
  /** Own records by source file, or if joined, by the name that they wanted. */
  private readonly byInput = new Map<string, LedgerRecord[]>()
  /** Own records of parts, by the joined file. */
  private readonly parts = new Map<string, LedgerRecord[]>()

  constructor(
    records: Iterable<LedgerRecord>,
    private readonly options: HistoryOptions,
  ) {
    for (const record of records) this.records.set(record.output, record)
    for (const record of this.records.values()) {
      if (!options.owns(record)) continue
      this.own.push(record)
      if (record.kind === 'directory') continue
      const key = this.keyFor(record.wanted, this.sourceOf(record.inputs[0]!), record.inputs[0]!.path)
      addTo(this.byInput, key, record)
      if (record.whole) addTo(this.parts, options.keyOf(record.whole), record)
    }
  }

  without(records: readonly LedgerRecord[]): History {
    const gone = new Set(records)
    return new History(
      [...this.records.values()].filter((record) => !gone.has(record)),
      this.options,
    )
  }

  sourceOf({origin}: Input): Source | undefined {
    return this.options.sourceOf(origin)
  }

  /** The record that gave these files their name in an earlier run. */
  recordFor(wanted: string, files: readonly SourceFile[]): LedgerRecord | undefined {
    const file = files[0]!
    const isFor = (record: LedgerRecord): boolean => record.wanted === wanted && record.inputs[0]!.path === file.path
    return this.candidates(wanted, file).findLast((record) => this.options.joins || isFor(record))
  }

  /** The records of a joined file, whole or in parts. */
  recordsOfJoined(wanted: string, files: readonly SourceFile[]): LedgerRecord[] {
    const record = this.recordFor(wanted, files)
    return [...(record && !record.whole ? [record] : []), ...(this.parts.get(this.options.keyOf(wanted)) ?? [])]
  }

  /** The records of files whose paths differ from these only in ways that DEST cannot tell apart. */
  recordsAlike(wanted: string, files: readonly SourceFile[]): LedgerRecord[] {
    const {keyOf} = this.options
    return this.candidates(wanted, files[0]!).filter((record) => keyOf(record.wanted) === keyOf(wanted))
  }

  /** How the files compare with what the record was made from. */
  compareInputs({inputs}: LedgerRecord, files: readonly SourceFile[]): 'same' | 'changed' | 'unknown' {
    if (inputs.length !== files.length) return 'changed'
    let result: 'same' | 'unknown' = 'same'
    for (const [n, file] of files.entries()) {
      const input = inputs[n]!
      const one = this.isInput(input, file) ? compareStamps(input, file) : 'changed'
      if (one === 'changed' || (file.page && this.options.isOutdated?.(input, file.source))) return 'changed'
      // Most changes to a site's template leave most of its pages as they are.
      if (one === 'unknown' || input.note?.context !== file.note?.context) result = 'unknown'
    }
    return result
  }

  /** The pages among `files` that the record lacks, if that is all that differs. */
  newcomers(record: LedgerRecord, files: readonly SourceFile[]): SourceFile[] | undefined {
    if (files.length <= record.inputs.length) return undefined
    const known: SourceFile[] = []
    const others: SourceFile[] = []
    for (const file of files) {
      const input = record.inputs[known.length]
      ;(input && this.isInput(input, file) ? known : others).push(file)
    }
    return others.every(({page}) => page) && this.compareInputs(record, known) === 'same' ? others : undefined
  }

  /** The record's inputs that are not among `files`. */
  inputsBesides({inputs}: Pick<LedgerRecord, 'inputs'>, files: readonly SourceFile[]): Input[] {
    const present = new Set(files.map(({source, path}) => `${source.index}/${path}`))
    return inputs.filter((input) => !present.has(`${this.sourceOf(input)?.index}/${input.path}`))
  }

  private candidates(wanted: string, {source, path}: SourceFile): LedgerRecord[] {
    return this.byInput.get(this.keyFor(wanted, source, path)) ?? []
  }

  private keyFor(wanted: string, source: Source | undefined, path: string): string {
    const {joins, keyOf} = this.options
    return joins ? keyOf(wanted) : `${source?.index}/${keyOf(path)}`
  }

  private isInput(input: Input, file: SourceFile): boolean {
    return input.path === file.path && this.sourceOf(input) === file.source
  }
}
