import {addTo, getOrAdd} from '../../maps.js'
import {addWithParents, parentOf} from '../../paths.js'
import {type LedgerRecord, recordLine, type Settled} from './format.js'
import type {Ledger, Section} from './ledger.js'

/** How one job files its records. */
export interface Filing {
  scheme: string
  origins: ReadonlySet<string>
  /** Whether this run, which may be one shard, answers for the record. */
  owns(record: LedgerRecord): boolean
  keyOf(record: LedgerRecord): string
  /** Each group is one joined file. */
  isFile: boolean
  /** DEST changes all at once, and until then only claims may reach the disk. */
  waitsForCommit: boolean
}

/** The ledger as one job uses it: its own groups by key, and everyone's outputs by their place in DEST. */
export class JobLedger {
  /** Directories that hold this job's outputs under another name than the layout gave. */
  readonly movedDirectories = new Set<string>()
  /** By key: the keys just below it at or under which this job has records. */
  private readonly below = new Map<string, string[]>()
  private readonly byDirectory = new Map<string, Section[]>()
  private readonly byOutput = new Map<string, Section[]>()

  constructor(
    private readonly ledger: Ledger,
    private readonly filing: Filing,
  ) {
    this.refile()
    const known = new Set<string>()
    for (const section of ledger.sections()) {
      const {scheme, group, dirs, outputs} = section
      const isOwn = scheme === filing.scheme
      for (const output of outputs ?? []) addTo(this.byOutput, output, section)
      for (const dir of dirs ?? (isOwn || outputs ? [] : [group])) addTo(this.byDirectory, dir, section)
      if (!isOwn || !this.concerns(section)) continue
      for (const dir of dirs ?? []) addWithParents(this.movedDirectories, dir)
      for (let key = group; key !== '' && !known.has(key); key = parentOf(key)) {
        known.add(key)
        addTo(this.below, parentOf(key), key)
      }
    }
  }

  get backups(): ReadonlySet<string> {
    return this.ledger.backups
  }

  owns(record: LedgerRecord): boolean {
    return this.filing.owns(record)
  }

  section(key: string): Section | undefined {
    return this.ledger.section(this.filing.scheme, key)
  }

  /** The records of a group, whichever source they came from. */
  read(key: string): readonly LedgerRecord[] {
    const records = this.ledger.read(this.section(key))
    for (const record of records) record.group = key
    return records
  }

  /** False if the groups at and below `key` are another shard's. */
  mayOwn(key: string): boolean {
    return this.keysFrom(key).some((one) => this.read(one).some((record) => this.owns(record)))
  }

  keysBelow(key: string): readonly string[] {
    return this.below.get(key) ?? []
  }

  /** `key` and all below it. */
  keysFrom(key: string): string[] {
    return [key, ...this.keysBelow(key).flatMap((child) => this.keysFrom(child))]
  }

  /** Gives the function that finds an output in any group but those of `keys`. It parses each group once at most. */
  elsewhere(keys: ReadonlySet<string>): (output: string) => Section | undefined {
    const outputs = new Map<Section, Set<string>>()
    const isOther = ({scheme, group}: Section): boolean => scheme !== this.filing.scheme || !keys.has(group)
    const holds = (section: Section, output: string): boolean =>
      getOrAdd(outputs, section, () => new Set(this.ledger.read(section).map(({output}) => output))).has(output)
    const inDirectory = (dir: string, output: string): Section | undefined =>
      [...(this.byDirectory.get(dir) ?? []), this.section(dir)].find(
        (section) => section && !section.outputs && isOther(section) && holds(section, output),
      )
    return (output) =>
      this.byOutput.get(output)?.find(isOther) ?? inDirectory(parentOf(output), output) ?? inDirectory(output, output)
  }

  /** Names are in the ledger before their files are in DEST, so that a killed run's outputs are known again. */
  claim(key: string, records: readonly LedgerRecord[]): void {
    this.ledger.save({...this.filing, key}, records)
    this.ledger.check()
  }

  save(key: string, records: readonly LedgerRecord[], settled?: Settled): void {
    this.ledger.save({...this.filing, key}, records, {settled, held: this.filing.waitsForCommit})
  }

  flush(): Promise<void> {
    return this.ledger.flush()
  }

  /** Call once DEST has committed. */
  committed(): void {
    if (this.filing.waitsForCommit) this.ledger.release()
  }

  /** Leaves alone a record that has taken the place of one of these since. */
  drop(records: readonly LedgerRecord[]): void {
    const byGroup = new Map<string, string[]>()
    for (const record of records) addTo(byGroup, record.group!, recordLine(record))
    for (const [group, lines] of byGroup) {
      const dropped = new Set(lines)
      this.remove({scheme: this.filing.scheme, group}, (record) => dropped.has(recordLine(record)))
    }
  }

  /** Removes some records of any job's group. */
  remove({scheme, group}: Pick<Section, 'scheme' | 'group'>, isRemoved: (record: LedgerRecord) => boolean): void {
    const section = this.ledger.section(scheme, group)
    const records = this.ledger.read(section)
    const left = records.filter((record) => !isRemoved(record))
    if (left.length === records.length) return
    const isFile = section!.outputs !== undefined
    this.ledger.save({scheme, key: group, isFile}, left, {held: this.filing.waitsForCommit})
  }

  private concerns({origins}: Section): boolean {
    return origins.some((origin) => this.filing.origins.has(origin))
  }

  /**
   * Brings over this job's records from groups of another shape: those of format 1, or of another layout. They are
   * added before they are removed, so a kill in between only leaves this to be done again.
   */
  private refile(): void {
    const {ledger, filing} = this
    const misfiled = [...ledger.sections()].filter((one) => one.scheme !== filing.scheme && this.concerns(one))
    const groups = new Map<string, LedgerRecord[]>()
    for (const section of misfiled) {
      for (const record of ledger.read(section)) if (filing.owns(record)) addTo(groups, filing.keyOf(record), record)
    }
    for (const [key, records] of groups) {
      const present = ledger.read(this.section(key))
      const outputs = new Set(present.map(({output}) => output))
      this.claim(key, [...present, ...records.filter(({output}) => !outputs.has(output))])
    }
    for (const section of misfiled) this.remove(section, (record) => filing.owns(record))
  }
}
