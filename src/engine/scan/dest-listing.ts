import {locationError, toTreeferryError, TreeferryError, withContext} from '../../errors.js'
import {isOwnName, isTemporaryName, STATE_DIRECTORY} from '../../own-names.js'
import {joinPath, nameOf, parentOf} from '../../paths.js'
import type {Entry} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import {DropBoxes, type DropBoxPolicy} from './drop-boxes.js'

export interface DestEntry extends Entry {
  path: string
}

export interface DestListingOptions {
  /** Gives one spelling to all names that DEST cannot tell apart. */
  keyOf(path: string): string
  /** The label of this run's shard, which marks its temporary files. */
  owner?: string
  readsLinks: boolean
  /** Lets a directory on a server that refuses to be listed be written all the same. */
  dropBoxes?: DropBoxPolicy
  /** Paths that are never entered, written or deleted. */
  fenced: ReadonlySet<string>
  /** Whether a directory is another DEST whose ledger is not in it. */
  isOtherDest?(dir: string): boolean
  /** Whether a directory turns out to be one of those under another name. */
  turnsOutFenced?(dir: string, entries: readonly Entry[]): Promise<boolean>
}

/** The part of DEST that one group depends on. Links are never followed, so every entry really lies inside DEST. */
export class DestListing {
  /** The complete listings, without treeferry's own files. */
  readonly listings = new Map<string, Entry[]>()
  readonly failures = new Map<string, TreeferryError>()
  /** Temporary files that earlier runs left. */
  readonly leftovers: string[] = []
  /** Directories that are another DEST, or hold backups. */
  readonly nested = new Set<string>()
  /** By the key of a directory: its spelling. */
  private readonly spellings = new Map<string, string>()
  /** By directory, made when it is first asked: its entries by exact name, and by key. */
  private readonly indexes = new Map<string, Map<string, DestEntry>>()
  private dropBoxes?: DropBoxes
  private readonly lookedUp = new Set<Entry>()

  constructor(
    private readonly dest: Tree,
    private readonly options: DestListingOptions,
  ) {}

  key(path: string): string {
    return this.options.keyOf(path)
  }

  get(path: string): DestEntry | undefined {
    const parent = parentOf(path)
    const dir = this.listings.has(parent) ? parent : this.spellings.get(this.key(parent))
    if (dir === undefined) return undefined
    const index = this.indexOf(dir)
    return index.get(nameOf(path)) ?? index.get(`/${this.key(nameOf(path))}`)
  }

  /** For a file that this run has removed since the listing. */
  forget({path, name}: DestEntry): void {
    const dir = parentOf(path)
    this.listings.set(
      dir,
      this.listings.get(dir)!.filter((entry) => entry.name !== name),
    )
    this.indexes.delete(dir)
  }

  entriesIn(dir: string): DestEntry[] {
    return (this.listings.get(dir) ?? []).map(({name}) => this.indexOf(dir).get(name)!)
  }

  /** Lists `dir`, which is known to be a directory, and those below it that `enters` chooses. Nothing is listed twice. */
  async load(dir: string, enters?: (dir: string) => boolean): Promise<void> {
    if (this.failures.has(dir) || this.options.fenced.has(dir)) return
    try {
      if (!this.listings.has(dir)) await this.list(dir)
    } catch (thrown) {
      const error = toTreeferryError(thrown)
      const policy = error.code === 'DENIED' && this.options.dropBoxes
      if (policy) {
        this.dropBoxes ??= new DropBoxes(this.dest, policy)
        this.dropBoxes.add(dir)
        if (!this.listings.has(dir)) this.keep(dir, [])
      } else if (dir === '' || error.code === 'INTERRUPTED') throw locationError(this.dest.label, error)
      else this.failures.set(dir, withContext(`cannot list ${dir} in DEST`, error))
    }
    if (!enters) return
    const below = (this.listings.get(dir) ?? []).filter(({type}) => type === 'directory')
    const paths = below.map(({name}) => joinPath(dir, name))
    await Promise.all(paths.filter(enters).map((path) => this.load(path, enters)))
  }

  /** Asks by name for those `paths`, and directories above them, that lie in a drop box. True if that showed anything new. */
  async lookUp(paths: () => string[]): Promise<boolean> {
    const {dropBoxes} = this
    if (!dropBoxes) return false
    const state = (): string => `${this.failures.size} ${[...this.listings.values()].flat().length}`
    const before = state()
    const reach = async (path: string): Promise<void> => {
      const dir = parentOf(path)
      if (dir !== '' && !this.listings.has(dir)) {
        await reach(dir)
        if (this.get(dir)?.type === 'directory') await this.load(dir)
      }
      try {
        const entry = await dropBoxes.find(path)
        if (!entry || this.lookedUp.has(entry)) return
        this.lookedUp.add(entry)
        this.listings.get(dir)!.push(entry)
        this.indexes.delete(dir)
      } catch (error) {
        this.failures.set(dir, toTreeferryError(error))
      }
    }
    await Promise.all(paths().map(reach))
    return state() !== before
  }

  private async list(dir: string): Promise<void> {
    const {dest, options} = this
    const {entries, problems} = await dest.list(dir)
    const gap = problems.find(({name, code}) => name === undefined && code !== 'UNSAFE_NAME')
    if (gap) throw new TreeferryError(gap.code, gap.message, {hint: gap.hint})
    if (dir !== '' && options.turnsOutFenced && (await options.turnsOutFenced(dir, entries))) return
    if (dir !== '' && options.isOtherDest?.(dir)) this.nested.add(dir)
    const kept: Entry[] = []
    for (const entry of entries) {
      const {name, type} = entry
      if (type === 'link' && options.readsLinks) {
        const target = entry.target ?? (await dest.call(async () => dest.provider.readLink?.(joinPath(dir, name))))
        kept.push({...entry, target})
      } else if (!isOwnName(name)) kept.push(entry)
      else if (name === STATE_DIRECTORY && dir !== '') this.nested.add(dir)
      else if (type !== 'directory' && isTemporaryName(name, options.owner)) this.leftovers.push(joinPath(dir, name))
    }
    // A name that could not be examined is still taken.
    for (const {name} of problems) if (name) kept.push({name, type: 'other'})
    this.keep(dir, kept)
  }

  private keep(dir: string, entries: Entry[]): void {
    this.listings.set(dir, entries)
    this.indexes.delete(dir)
    this.spellings.set(this.key(dir), dir)
  }

  private indexOf(dir: string): Map<string, DestEntry> {
    let index = this.indexes.get(dir)
    if (index) return index
    this.indexes.set(dir, (index = new Map()))
    const folds = this.key('A') !== 'A'
    for (const {name, type, size, mtime, mtimePrecision, version, mode, target} of this.listings.get(dir)!) {
      const entry = {name, path: joinPath(dir, name), type, size, mtime, mtimePrecision, version, mode, target}
      index.set(name, entry)
      // No name holds a slash, so keys and exact names cannot be confused.
      if (folds) index.set(`/${this.key(name)}`, entry)
    }
    return index
  }
}
