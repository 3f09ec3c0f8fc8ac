import fs from 'node:fs'
import path from 'node:path'
import {promisify} from 'node:util'
import {withContext} from '../../errors.js'
import {type Shard, shardsOverlap} from '../../layout/shard.js'
import {getOrAdd} from '../../maps.js'
import {parentOf} from '../../paths.js'
import {collectSooner} from '../../v8.js'
import {chunksOf, closeFiles, type Extent, type LedgerFile, linesOf, openLedgerFiles, replaceFile} from './files.js'
import {readFormat1} from './format-1.js'
import {
  type GroupLine,
  type Header,
  LEDGER_VERSION,
  type LedgerRecord,
  type ObjectLine,
  type Origin,
  type RecordFields,
  recordLine,
  type Settled,
  toRecord,
} from './format.js'

const fdatasync = promisify(fs.fdatasync)
const MIB = 1024 * 1024
const RECORDS_PER_PIECE = 1000
/** From this many groups on, the index is most of what a run holds in memory. */
const MANY_GROUPS = 60_000

/** One group's part of the ledger. Its records are in a file, or in memory if they are not written yet. */
export interface Section extends GroupLine, Partial<Extent> {
  records?: readonly LedgerRecord[]
}

export interface LedgerOptions {
  shard?: Shard
  /** Also read the files of shards that may be running. */
  everyShard?: boolean
  /** Changes then stay in memory. */
  readOnly?: boolean
  /** Leaves out all that tells where a source is. */
  isPublic?: boolean
  /** Stores lines where other machines find them. Called by {@link Ledger.flush} with all that is new. */
  publish?: (lines: string) => Promise<void>
}

/**
 * What runs have written to one DEST. Opening it reads one line for each group, and records are parsed on request.
 * A change appends the whole group anew to this run's own file, so a kill leaves each group as it was or as it became.
 */
export class Ledger {
  readonly origins = new Map<string, Origin>()
  /** Directories of DEST that have been a `--backup-dir`. */
  readonly backups = new Set<string>()
  /** Files of which some lines could not be read. */
  readonly damaged = new Set<string>()
  /** Whether anything was stored before this run. */
  readonly existed: boolean
  private readonly schemes = new Map<string, Map<string, Section>>()
  private readonly files: LedgerFile[]
  private readonly setAsideAlready = new Set<string>()
  private readonly ownPath: string
  /** Open for appending, from the first change on. */
  private own?: LedgerFile
  /** Lines that must precede the next change. */
  private preamble = ''
  private unpublished = ''
  private flushed?: Promise<void>
  private nextFlush?: Promise<void>
  private failure?: unknown
  private last?: Section

  /** Changes nothing. */
  constructor(
    private readonly dir: string,
    private readonly options: LedgerOptions = {},
  ) {
    const {shard, everyShard} = options
    this.ownPath = path.join(dir, shard ? `ledger-${shard.label}.jsonl` : 'ledger.jsonl')
    this.files = openLedgerFiles(dir)
    this.existed = this.files.length > 0
    for (const file of this.files) if (!file.header) this.damaged.add(file.path)
    this.takeFormat1(unmigrated(this.files))
    for (const file of this.files) {
      const {header} = file
      if (header?.version === LEDGER_VERSION && (everyShard || shardsOverlap(header.shard, shard))) this.index(file)
    }
  }

  static needsMigration(dir: string): boolean {
    const files = openLedgerFiles(dir)
    closeFiles(files)
    return unmigrated(files).length > 0
  }

  section(scheme: string, key: string): Section | undefined {
    const section = this.schemes.get(scheme)?.get(key)
    return section?.origins.length ? section : undefined
  }

  *sections(): Generator<Section> {
    for (const sections of this.schemes.values()) {
      for (const section of sections.values()) if (section.origins.length > 0) yield section
    }
  }

  read(section: Section | undefined): readonly LedgerRecord[] {
    if (!section?.file) return section?.records ?? []
    const records: LedgerRecord[] = []
    for (const {text} of linesOf(section as Extent, '[')) {
      try {
        records.push(toRecord(JSON.parse(text) as RecordFields))
      } catch {
        this.damaged.add(section.file.path)
      }
    }
    return records
  }

  /** Stored with the next change, or by {@link flush}. */
  setOrigin(origin: Omit<Origin, 'revision'>): void {
    const revised = {...origin, revision: (this.origins.get(origin.id)?.revision ?? 0) + 1}
    this.origins.set(origin.id, revised)
    this.preamble += this.originLine(revised)
  }

  addBackup(dir: string): void {
    this.backups.add(dir)
    this.preamble += toLine({backup: dir})
  }

  /** Replaces a group's records. With `held`, they stay in memory until {@link release}. */
  save(
    {scheme, key, isFile}: {scheme: string; key: string; isFile?: boolean},
    records: readonly LedgerRecord[],
    {settled, held}: {settled?: Settled; held?: boolean} = {},
  ): void {
    const revision = (this.schemes.get(scheme)?.get(key)?.revision ?? 0) + 1
    const origins = new Set<string>()
    for (const {inputs} of records) for (const {origin} of inputs) origins.add(origin)
    const line = {group: key, scheme, revision, origins: [...origins], ...placesOf(key, records, isFile), settled}
    const extent = held ? undefined : this.append(sectionText(records, line))
    // A run meets each group once, so it has no more use for the digest that it stores.
    this.put(extent ? this.sectionAt({...line, settled: undefined}, extent) : {...line, records})
  }

  /** Writes what was held back. */
  release(): void {
    for (const sections of this.schemes.values()) {
      for (const {scheme, group, outputs, records, settled} of sections.values()) {
        if (records) this.save({scheme, key: group, isFile: outputs !== undefined}, records, {settled})
      }
    }
  }

  /** Resolves once all that was saved would survive a power cut. Callers that wait at the same time share one flush. */
  flush(): Promise<void> {
    return (this.nextFlush ??= (this.flushed ?? Promise.resolve()).then(() => {
      this.flushed = this.nextFlush
      this.nextFlush = undefined
      return this.flushNow()
    }))
  }

  /** Throws if a change could not be written. */
  check(): void {
    if (this.failure) throw withContext(`cannot write the ledger in ${this.dir}`, this.failure)
  }

  /** Replaces the files of format 1 in one rename. No other run may migrate at the same time. */
  async migrate(): Promise<void> {
    await this.rewrite(path.join(this.dir, 'ledger.jsonl'), undefined, this.files)
  }

  /** Writes this run's file afresh if it is damaged, mostly outdated, or one of several that can be one. */
  async compact(): Promise<void> {
    const {shard, readOnly} = this.options
    if (this.preamble !== '') this.append([])
    const isAbsorbed = ({path, header}: LedgerFile): boolean =>
      !shard || path === this.ownPath || (header?.shard?.index === shard.index && header.shard.count === shard.count)
    const absorbed = this.files.filter(isAbsorbed)
    let live = 0
    for (const {file, start = 0, end = 0} of this.sections()) if (file && isAbsorbed(file)) live += end - start
    const isUntidy = ({path, size}: LedgerFile): boolean =>
      path !== this.ownPath || this.damaged.has(path) || size - live > outdatedBytesAllowed(live)
    if (!readOnly && !this.failure && absorbed.some(isUntidy)) await this.rewrite(this.ownPath, shard, absorbed)
  }

  close(): void {
    closeFiles(this.files.splice(0))
  }

  private put(section: Section): void {
    const sections = getOrAdd(this.schemes, section.scheme, () => new Map<string, Section>())
    if (section.revision >= (sections.get(section.group)?.revision ?? 0)) sections.set(section.group, section)
    if (sections.size === MANY_GROUPS) collectSooner()
  }

  /** Neighbours share their scheme and origins, which halves the index of a large job. */
  private sectionAt(line: GroupLine, {file, start, end}: Extent): Section {
    const {last} = this
    const {group, revision, dirs, outputs, settled} = line
    const scheme = line.scheme === last?.scheme ? last.scheme : line.scheme
    const origins = line.origins.join() === last?.origins.join() ? last.origins : line.origins
    return (this.last = {group, scheme, revision, origins, dirs, outputs, settled, file, start, end})
  }

  private takeFormat1(files: readonly LedgerFile[]): void {
    const {origins, groups, damaged} = readFormat1(files)
    for (const origin of origins) this.origins.set(origin.id, origin)
    for (const {records, ...group} of groups) this.save(group, records, {held: true})
    for (const file of damaged) this.damaged.add(file)
  }

  /** Notes where each group's records lie. What follows the last object line was cut short, and does not count. */
  private index(file: LedgerFile): void {
    let start = 0
    for (const {text, end} of linesOf({file, start, end: file.size}, '{')) {
      try {
        const line = JSON.parse(text) as ObjectLine | Header
        if ('backup' in line) this.backups.add(line.backup)
        else if ('origin' in line) {
          const {id, revision} = line.origin
          if (revision >= (this.origins.get(id)?.revision ?? 0)) this.origins.set(id, line.origin)
        } else if ('group' in line) {
          this.put(this.sectionAt(line, {file, start, end}))
        }
      } catch {
        this.damaged.add(file.path)
      }
      start = end
    }
    file.size = start
  }

  /** After one failure nothing more is written, so that the file is at worst cut short. */
  private append(pieces: Iterable<string>): Extent | undefined {
    if (this.options.readOnly || this.failure) return undefined
    try {
      const file = (this.own ??= this.openOwn())
      const write = (text: string): void => {
        fs.writeFileSync(file.fd, text)
        if (this.options.publish) this.unpublished += text
        file.size += Buffer.byteLength(text)
      }
      if (this.preamble !== '') write(this.preamble)
      this.preamble = ''
      const start = file.size
      for (const piece of pieces) write(piece)
      return {file, start, end: file.size}
    } catch (error) {
      this.failure = error
      return undefined
    }
  }

  private openOwn(): LedgerFile {
    const header = headerOf(this.options.shard)
    let file = this.files.find((file) => file.path === this.ownPath)
    if (file?.header?.version !== LEDGER_VERSION) {
      if (file) {
        this.setAside(file)
        closeFiles(this.files.splice(this.files.indexOf(file), 1))
      }
      // The file never exists without its header, which is what keeps older releases out.
      fs.writeFileSync(`${this.ownPath}.new`, toLine(header))
      fs.renameSync(`${this.ownPath}.new`, this.ownPath)
      file = {path: this.ownPath, fd: fs.openSync(this.ownPath, 'r'), size: toLine(header).length, header}
      this.files.push(file)
      this.preamble = this.jobLines()
    }
    const fd = fs.openSync(this.ownPath, fs.constants.O_RDWR | fs.constants.O_APPEND | fs.constants.O_NOFOLLOW)
    closeFiles([file])
    file.fd = fd
    fs.ftruncateSync(fd, file.size)
    return file
  }

  private async flushNow(): Promise<void> {
    if (this.preamble !== '') this.append([])
    try {
      const [lines, {publish, shard}] = [this.unpublished, this.options]
      this.unpublished = ''
      if (publish && lines !== '') await publish(toLine(headerOf(shard)) + lines)
      else if (this.own) await fdatasync(this.own.fd)
    } catch (error) {
      this.failure ??= error
    }
    this.check()
  }

  private async rewrite(target: string, shard: Shard | undefined, absorbed: readonly LedgerFile[]): Promise<void> {
    // A group that is gone needs its last line only while another file may still hold an earlier one.
    const keepsGone = shard !== undefined || this.files.length > 1
    const sections = [...this.schemes.values()].flatMap((sections) => [...sections.values()])
    const head = toLine(headerOf(shard)) + this.jobLines()
    function* pieces(): Generator<string | Buffer> {
      yield head
      for (const {file, start = 0, end = 0, records, ...line} of sections) {
        if (line.origins.length === 0 && !keepsGone) continue
        if (!file) yield* sectionText(records!, line)
        else if (absorbed.includes(file)) yield* chunksOf({file, start, end})
      }
    }
    for (const file of absorbed) this.setAside(file)
    await replaceFile(target, pieces())
    for (const {path} of absorbed) if (path !== target) fs.rmSync(path, {force: true})
  }

  private setAside({path}: LedgerFile): void {
    if (this.damaged.has(path) && !this.setAsideAlready.has(path)) fs.copyFileSync(path, `${path}.damaged`)
    this.setAsideAlready.add(path)
  }

  private jobLines(): string {
    const backups = [...this.backups].map((backup) => toLine({backup}))
    return [...[...this.origins.values()].map((origin) => this.originLine(origin)), ...backups].join('')
  }

  private originLine(origin: Origin): string {
    return toLine({origin: this.options.isPublic ? {...origin, label: undefined, relative: undefined} : origin})
  }
}

/** The files of format 1, unless ledger.jsonl already holds their records and a kill kept them from being removed. */
function unmigrated(files: readonly LedgerFile[]): LedgerFile[] {
  const isDone = files.some(({header}) => header?.version === LEDGER_VERSION && !header.shard)
  return isDone ? [] : files.filter(({header}) => header?.version === 1)
}

/** Every run reads past what is outdated. The claims of a large first run are enough to have the file written afresh. */
function outdatedBytesAllowed(live: number): number {
  return Math.min(live + 4096, live / 2 + MIB)
}

/** In pieces, since a huge group would not fit into one string. */
function* sectionText(records: readonly LedgerRecord[], line: GroupLine): Generator<string> {
  let text = ''
  for (let n = 0; n < records.length;) {
    text += recordLine(records[n]!)
    if (++n % RECORDS_PER_PIECE > 0) continue
    yield text
    text = ''
  }
  yield text + toLine(line)
}

function toLine(line: ObjectLine | Header): string {
  return `${JSON.stringify(line)}\n`
}

function headerOf(shard: Shard | undefined): Header {
  return {treeferry: 'ledger', version: LEDGER_VERSION, shard: shard && {index: shard.index, count: shard.count}}
}

/** Where a group's outputs are, for other groups and jobs to know without reading its records. */
export function placesOf(
  key: string,
  records: readonly LedgerRecord[],
  isFile = false,
): Pick<GroupLine, 'dirs' | 'outputs'> {
  if (isFile) return {outputs: records.map(({output}) => output)}
  const dirs = [...new Set(records.map(({kind, output}) => (kind === 'directory' ? output : parentOf(output))))]
  return dirs.some((dir) => dir !== key) ? {dirs} : {}
}
