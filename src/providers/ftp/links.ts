import {posix} from 'node:path'
import {TreeferryError} from '../../errors.js'
import type {Directories, Directory} from './directories.js'
import {Refusal, unlessPassing} from './failures.js'
import type {Probes} from './probes.js'
import {remembered} from './remembered.js'

/** The links of one directory by name, with their targets where known. */
type LinkTable = Map<string, string | undefined>

const MAX_HOPS = 40

function tableOf({rows}: Directory): LinkTable {
  return new Map(rows.filter(({type}) => type === 'link').map(({name, target}) => [name, target]))
}

/** FTP has no command that resolves a path, so this does it from listings. Paths are absolute, and bytes. */
export class Links {
  private readonly tables = new Map<string, Promise<LinkTable>>()
  private readonly withTargets = new Map<string, Promise<LinkTable>>()
  private readonly uniques = new Map<string, string>()
  /** Some servers give different directories the same `unique` fact. */
  private trustsUniques = true
  /** Links that the server lists as the directories that they lead back to. */
  private readonly loops = new Map<string, string>()

  constructor(
    private readonly directories: Directories,
    private readonly probes: Probes,
  ) {}

  /** Keeps the links of a listing, and marks as a link any directory that is one of those above it. */
  async notice(dir: string, directory: Directory): Promise<void> {
    this.tables.set(dir, Promise.resolve(tableOf(directory)))
    const subdirectories = directory.rows.filter((row) => row.type === 'directory' && row.unique)
    if (subdirectories.length === 0 || !this.trustsUniques) return
    const own = directory.unique ?? this.uniques.get(dir) ?? (await this.uniqueOf(dir))
    if (own) this.uniques.set(dir, own)
    for (const row of subdirectories) {
      const path = posix.join(dir, row.name)
      const twin = this.trustsUniques ? this.ancestorWith(row.unique!, dir) : undefined
      this.uniques.set(path, row.unique!)
      if (twin === undefined) continue
      this.trustsUniques = await this.listAlike(path, twin)
      if (!this.trustsUniques) return
      this.loops.set(path, twin)
      row.type = 'link'
    }
  }

  /** Of the directories listed so far. */
  async isKnownLink(path: string): Promise<boolean> {
    return (await this.tables.get(posix.dirname(path).replace(/^\.$/, '')))?.has(posix.basename(path)) ?? false
  }

  async targetOf(path: string): Promise<string | undefined> {
    const [dir, name] = [posix.dirname(path), posix.basename(path)]
    const target = (await this.tableFor(dir)).get(name)
    if (target !== undefined) return target
    const read = async (): Promise<LinkTable> =>
      tableOf((await this.directories.readLong(dir)) ?? {rows: [], problems: []})
    return (await remembered(this.withTargets, dir, read)).get(name)
  }

  /** A result that starts with ".." lies outside all that the server shows. */
  async realPath(path: string, root: string): Promise<string | undefined> {
    const twin = this.loops.get(path)
    if (twin !== undefined) return this.realPath(twin, root)
    const entered = await this.probes.realDirectory(path)
    // Some servers only repeat the path that they were given.
    if (entered !== undefined && (entered !== path || path === root)) return entered
    const realRoot = (await this.probes.realDirectory(root)) ?? root
    const resolved = await this.resolve(realRoot, posix.relative(root, path))
    if (resolved === undefined || resolved === path) return resolved
    return (await this.probes.examine(resolved)) instanceof Refusal ? `..${resolved}` : resolved
  }

  private async resolve(realRoot: string, path: string): Promise<string | undefined> {
    let at = realRoot
    const names = path.split('/')
    for (let hops = 0, name; (name = names.shift()) !== undefined;) {
      const next = posix.join(at, name)
      const isKnownDirectory = `${realRoot}/`.startsWith(next.replace(/\/?$/, '/')) || name === '..' || next === at
      if (isKnownDirectory || !(await this.isLink(next))) {
        at = next
        continue
      }
      const target = await this.targetOf(next)
      if (target === undefined || ++hops > MAX_HOPS) return undefined
      if (target.startsWith('/')) at = '/'
      names.unshift(...target.split('/'))
    }
    return at
  }

  private async isLink(path: string): Promise<boolean> {
    try {
      return (await this.tableFor(posix.dirname(path))).has(posix.basename(path))
    } catch (error) {
      if (error instanceof TreeferryError && ['DENIED', 'NOT_FOUND', 'IN_THE_WAY'].includes(error.code)) return false
      throw error
    }
  }

  private tableFor(dir: string): Promise<LinkTable> {
    return remembered(this.tables, dir, async () => tableOf(await this.directories.read(dir)))
  }

  private async uniqueOf(dir: string): Promise<string | undefined> {
    const found = await this.probes.examine(dir)
    return found instanceof Refusal ? undefined : found.unique
  }

  private async listAlike(...dirs: [string, string]): Promise<boolean> {
    const namesIn = async (dir: string): Promise<string | undefined> => {
      const directory = await this.directories.read(dir).catch(unlessPassing)
      return directory?.rows
        .map(({name}) => name)
        .sort()
        .join('/')
    }
    const [a, b] = await Promise.all(dirs.map(namesIn))
    return a !== undefined && a === b
  }

  private ancestorWith(unique: string, dir: string): string | undefined {
    if (this.uniques.get(dir) === unique) return dir
    return posix.dirname(dir) === dir ? undefined : this.ancestorWith(unique, posix.dirname(dir))
  }
}
