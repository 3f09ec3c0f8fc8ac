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
  /** Records that are not found under the name that they wanted: by source and path, or if joined, by that name. */
  private readonly displaced = new Map<Origin | undefined, Map<string, LedgerRecord | LedgerRecord[]>>()
  private readonly joins: boolean

  constructor(private readonly situation: Pick<Situation, 'job' | 'sources' | 'origins' | 'records' | 'dest'>) {
    const {job, origins, sources, records, dest} = situation
    this.sources = new Map(origins.map((origin, index) => [origin, sources[index]!]))
    this.joins = job.layout.rule === 'concat'
    for (const record of records.values()) {
      if (!this.owns(record)) continue
      this.own.push(record)
      const {origin, path} = record.inputs[0]!
      if (this.joins) this.displace(undefined, dest.key(record.wanted), record)
      else if (record.output !== record.wanted) this.displace(origin, path, record)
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
    const {origins, dest} = this.situation
    const found = this.joins
      ? this.displaced.get(undefined)?.get(dest.key(wanted))
      : this.displaced.get(origins[file.source.index])?.get(file.path)
    const answers = (record: LedgerRecord): boolean =>
      record.kind !== 'directory' && (this.joins || record.wanted === wanted)
    return Array.isArray(found) ? found.findLast(answers) : found && answers(found) ? found : undefined
  }

  /** Makes each wish use its record's strings where they are equal, which frees a fifth of a large rerun's memory. */
  shareNames(wishes: readonly Wish[]): void {
    for (const wish of this.own.length > 0 ? wishes : []) {
      const record = this.recordFor(wish)
      if (record?.wanted === wish.wanted) wish.wanted = record.wanted
      record?.inputs.forEach(({path}, n) => {
        if (wish.files[n]?.path === path) wish.files[n].path = path
      })
    }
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

  private displace(origin: Origin | undefined, key: string, record: LedgerRecord): void {
    if (!this.displaced.has(origin)) this.displaced.set(origin, new Map())
    const byKey = this.displaced.get(origin)!
    const earlier = byKey.get(key)
    byKey.set(key, earlier ? [earlier, record].flat() : record)
  }
}
