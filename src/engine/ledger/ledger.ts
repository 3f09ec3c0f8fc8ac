import fs from 'node:fs'
import path from 'node:path'
import {type Shard, shardsOverlap} from '../../layout/shard.js'
import type {Stamp} from '../../providers/facts.js'
import {createFile} from '../../providers/local/whole-file.js'
import {flushToDisk} from '../../providers/local/writer.js'
import {
  claimLine,
  doneLine,
  type Header,
  LEDGER_VERSION,
  type LedgerLine,
  type LedgerRecord,
  type Origin,
} from './format.js'
import {type LedgerFile, type LoadedLedger, loadLedger, shardHolds} from './load.js'

const BUFFER_CHARACTERS = 64 * 1024
const BUFFER_MS = 200
/** A record takes two lines. A file with many more is mostly history, and is written afresh. */
const LINES_PER_RECORD = 4

/** What earlier runs wrote to one DEST, and a log that this run adds to. `records` stays as it was loaded. */
export class Ledger {
  readonly records: ReadonlyMap<string, LedgerRecord>
  private readonly file: string
  private ids = new Map<Origin, number>()
  private nextId = 0
  private relocated = false
  private fd?: number
  private buffer = ''
  private timer?: NodeJS.Timeout
  private failure?: unknown

  private constructor(
    private readonly dir: string,
    private readonly shard: Shard | undefined,
    private readonly loaded: LoadedLedger,
  ) {
    this.records = loaded.records
    this.file = path.join(dir, shard ? `ledger-${shard.label}.jsonl` : 'ledger.jsonl')
  }

  /** With `everyShard`, the records of shards that may be running are read too. */
  static async load(dir: string, shard: Shard | undefined, everyShard: boolean): Promise<Ledger> {
    return new Ledger(dir, shard, await loadLedger(dir, everyShard ? undefined : shard))
  }

  get damaged(): readonly string[] {
    return this.loaded.damaged
  }

  /** The origins of this run, as the very objects that the records refer to. */
  originsFor(wanted: readonly Origin[]): Origin[] {
    const sources = new Set(wanted.map(({source}) => source))
    const known = this.loaded.origins.filter(({job}) => job === wanted[0]?.job)
    const bySource = new Map(known.map((origin) => [origin.source, origin]))
    const byRelative = new Map(
      known.filter(({source}) => !sources.has(source)).map((origin) => [origin.relative, origin]),
    )
    return wanted.map((origin) => {
      const found =
        bySource.get(origin.source) ?? (origin.relative === undefined ? undefined : byRelative.get(origin.relative))
      if (found && (found.source !== origin.source || found.relative !== origin.relative)) this.relocated = true
      return found ? Object.assign(found, origin) : origin
    })
  }

  /** Must come before any change. From here on the file is safe to add to. */
  async begin(): Promise<void> {
    if (this.fd !== undefined) return
    const own = this.loaded.files.findLast(({header}) => shardsOverlap(header.shard, this.shard))
    if (!this.canAppendTo(own)) return this.rewrite()
    own.origins.forEach((origin, id) => this.ids.set(origin, id))
    this.nextId = own.origins.length
    this.fd = fs.openSync(this.file, 'a')
  }

  put(record: LedgerRecord): void {
    this.claim(record)
    if (record.written) this.done(record.output, record.written)
  }

  done(output: string, written: Stamp): void {
    this.append(doneLine(output, written))
  }

  drop(output: string): void {
    this.append(['drop', output])
  }

  /** Resolves once every line so far would survive a power cut, and rejects if any could not be written. */
  async flush(): Promise<void> {
    this.writeBuffer()
    if (this.failure) throw this.failure
    if (this.fd !== undefined) fs.fdatasyncSync(this.fd)
  }

  /** Throws if a line could not be written. */
  close(): void {
    this.writeBuffer()
    if (this.fd !== undefined) fs.closeSync(this.fd)
    this.fd = undefined
    if (this.failure) throw this.failure
  }

  private claim(record: LedgerRecord): void {
    this.append(claimLine(record, (origin) => this.idOf(origin)))
  }

  private canAppendTo(newest: LedgerFile | undefined): newest is LedgerFile {
    if (newest?.path !== this.file || !newest.sound || this.relocated) return false
    return newest.lines <= LINES_PER_RECORD * this.records.size + 100
  }

  private async rewrite(): Promise<void> {
    const {files, damaged} = this.loaded
    const generation = (files.at(-1)?.header.generation ?? 0) + 1
    const shard = this.shard && {index: this.shard.index, count: this.shard.count}
    const temporary = `${this.file}.new`
    this.fd = createFile(temporary, undefined)
    this.append({treeferry: 'ledger', version: LEDGER_VERSION, generation, shard})
    const kept = [...this.records.values()].filter((record) => shardHolds(this.shard, record))
    // Names first: a tail that is cut off then loses only what a rerun can make again.
    for (const record of kept) this.claim(record)
    for (const {output, written} of kept) if (written) this.done(output, written)
    await this.flush()
    if (damaged.includes(this.file)) fs.renameSync(this.file, `${this.file}.damaged`)
    fs.renameSync(temporary, this.file)
    await flushToDisk(this.dir)
    if (this.shard) return
    for (const file of [...files.map(({path}) => path), ...damaged])
      if (file !== this.file) fs.rmSync(file, {force: true})
  }

  private idOf(origin: Origin): number {
    let id = this.ids.get(origin)
    if (id === undefined) {
      id = this.nextId++
      this.ids.set(origin, id)
      this.append(['origin', id, origin])
    }
    return id
  }

  private append(line: LedgerLine | Header): void {
    this.buffer += `${JSON.stringify(line)}\n`
    if (this.buffer.length >= BUFFER_CHARACTERS) this.writeBuffer()
    else this.timer ??= setTimeout(() => this.writeBuffer(), BUFFER_MS)
  }

  /** After one failure nothing more is written, so that the file is at worst cut short. */
  private writeBuffer(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    try {
      if (this.buffer !== '' && !this.failure) fs.writeFileSync(this.fd!, this.buffer)
    } catch (error) {
      this.failure = error
    }
    this.buffer = ''
  }
}
