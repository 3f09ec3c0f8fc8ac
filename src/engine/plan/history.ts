import {compareStamps, sameTime, sizesDiffer} from '../../providers/facts.js'
import type {Input, LedgerRecord, Origin} from '../ledger/format.js'
import {shardHolds} from '../ledger/load.js'
import type {Source, SourceFile} from '../source.js'
import type {DestEntry} from './dest-tree.js'
import type {Situation, Wish} from './types.js'

/** Whether the output is still as this job left it. */
export function isIntact({written}: LedgerRecord, entry: DestEntry): boolean {
  if (!written || entry.type === 'directory' || entry.type === 'other') return false
  if (entry.type === 'link') return written.size === undefined
  return (
    !sizesDiffer(written, entry) &&
    (written.mtime === undefined || entry.mtime === undefined || sameTime(written, entry))
  )
}

/** This job's part of the ledger. */
export class History {
  readonly own: LedgerRecord[] = []
  private readonly sources: Map<Origin, Source>
  /** Records that are not found under the name that they wanted. */
  private readonly displaced = new Map<string, LedgerRecord>()
  private readonly joins: boolean

  constructor(private readonly situation: Pick<Situation, 'job' | 'sources' | 'origins' | 'records' | 'dest'>) {
    const {job, origins, sources, records} = situation
    this.sources = new Map(origins.map((origin, index) => [origin, sources[index]!]))
    this.joins = job.layout.rule === 'concat'
    for (const record of records.values()) {
      if (!this.owns(record)) continue
      this.own.push(record)
      const {origin, path} = record.inputs[0]!
      if (this.joins || record.output !== record.wanted)
        this.displaced.set(this.keyOf(origin, path, record.wanted), record)
    }
  }

  owns(record: LedgerRecord): boolean {
    return record.inputs.some(({origin}) => this.sources.has(origin)) && shardHolds(this.situation.job.shard, record)
  }

  sourceOf({origin}: Input): Source | undefined {
    return this.sources.get(origin)
  }

  /** The record that gave this wish its name in an earlier run. */
  recordFor({wanted, files}: Wish): LedgerRecord | undefined {
    const file = files[0]!
    const direct = this.joins ? undefined : this.situation.records.get(wanted)
    if (direct?.wanted === wanted && direct.kind !== 'directory' && this.isInput(direct.inputs[0]!, file)) return direct
    if (this.displaced.size === 0) return undefined
    const record = this.displaced.get(this.keyOf(this.situation.origins[file.source.index]!, file.path, wanted))
    return record?.kind === 'directory' ? undefined : record
  }

  /** How the wish's files compare with what the record was made from. */
  compareInputs({inputs}: LedgerRecord, {files}: Wish): 'same' | 'changed' | 'unknown' {
    if (inputs.length !== files.length) return 'changed'
    let result: 'same' | 'unknown' = 'same'
    for (let n = 0; n < files.length; n++) {
      const one = this.isInput(inputs[n]!, files[n]!) ? compareStamps(inputs[n]!, files[n]!) : 'changed'
      if (one === 'changed') return one
      if (one === 'unknown') result = one
    }
    return result
  }

  /** The wish's pages that the record lacks, if that is all that differs. */
  newcomers(record: LedgerRecord, {wanted, files}: Wish): SourceFile[] | undefined {
    if (files.length <= record.inputs.length) return undefined
    const known: SourceFile[] = []
    const others: SourceFile[] = []
    for (const file of files) {
      const input = record.inputs[known.length]
      if (input && this.isInput(input, file)) known.push(file)
      else others.push(file)
    }
    return others.every(({page}) => page) && this.compareInputs(record, {wanted, files: known}) === 'same'
      ? others
      : undefined
  }

  /** The record's inputs that are not among `files`. */
  inputsBesides({inputs}: LedgerRecord, files: readonly SourceFile[]): Input[] {
    const present = new Set(files.map(({source, path}) => `${source.index}/${path}`))
    return inputs.filter((input) => !present.has(`${this.sourceOf(input)?.index}/${input.path}`))
  }

  private isInput(input: Input, file: SourceFile): boolean {
    return input.path === file.path && input.origin === this.situation.origins[file.source.index]
  }

  private keyOf(origin: Origin, path: string, wanted: string): string {
    return this.joins ? this.situation.dest.key(wanted) : `${this.sources.get(origin)?.index}/${path}\0${wanted}`
  }
}
