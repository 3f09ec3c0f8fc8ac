import {numberedName} from '../../layout/safe-names.js'
import {joinPath, nameOf, parentOf} from '../../paths.js'
import type {DestEntry} from './dest-tree.js'
import type {Situation, Wish} from './types.js'

/** Hands out the names in DEST, so that no two outputs share one and none takes what it may not replace. */
export class Names {
  /** By key: the wish that holds the name, or null if it is only kept from others. */
  private readonly files = new Map<string, Wish | null>()
  private readonly directories = new Set<string>()
  private readonly resolved = new Map<string, string>([['', '']])
  private readonly spellings = new Map<string, string>()
  private readonly nextNumbers = new Map<string, number>()

  /** `leaves` tells which entries will be out of the way before anything is written. */
  constructor(
    private readonly situation: Situation,
    private readonly leaves: (entry: DestEntry) => boolean,
  ) {}

  holderOf(path: string): Wish | undefined {
    return this.files.get(this.key(path)) ?? undefined
  }

  needsDirectory(path: string): boolean {
    return this.directories.has(this.key(path))
  }

  /** Gives a name without asking what DEST holds. False if another wish has it. */
  hold(path: string, wish: Wish): boolean {
    if (this.holderOf(path)) return false
    this.files.set(this.key(path), wish)
    this.holdDirectory(parentOf(path))
    return true
  }

  reserve(path: string): void {
    if (!this.holderOf(path)) this.files.set(this.key(path), null)
  }

  holdDirectory(dir: string): void {
    for (let at = dir; at !== '' && !this.needsDirectory(at); at = parentOf(at)) {
      this.directories.add(this.key(at))
      this.spellings.set(this.key(at), at)
    }
  }

  /** Where a wanted directory goes: spelt as DEST has it, and numbered if a file has its name. */
  directoryFor(wanted: string): string {
    let dir = this.resolved.get(wanted)
    if (dir !== undefined) return dir
    const parent = this.directoryFor(parentOf(wanted))
    dir = joinPath(parent, nameOf(wanted))
    for (let number = 1; !this.suitsDirectory(dir, number > 1); number++) {
      dir = joinPath(parent, numberedName(nameOf(wanted), number))
    }
    const entry = this.situation.dest.get(dir)
    dir = this.spellings.get(this.key(dir)) ?? (entry?.type === 'directory' ? entry.path : dir)
    this.holdDirectory(dir)
    this.resolved.set(wanted, dir)
    return dir
  }

  /** The wanted name, if it is free. */
  claim(wish: Wish): string | undefined {
    const path = this.placed(wish.wanted)
    // A plain mirror never goes around what DEST holds at a file's own path.
    const insists = this.situation.job.plainMirror && wish.wanted === wish.files[0]!.path
    return this.isFree(path, insists) && this.hold(path, wish) ? path : undefined
  }

  /** The first free number. Each name counts on from where it stopped, so numbering takes linear time. */
  claimNumbered(wish: Wish): string {
    const wanted = this.placed(wish.wanted)
    const [dir, name, key] = [parentOf(wanted), nameOf(wanted), this.key(wanted)]
    for (let number = this.nextNumbers.get(key) ?? 1; ; number++) {
      const path = joinPath(dir, numberedName(name, number))
      if (!this.isFree(path, false) || !this.staysInShard(path, wanted, 'file')) continue
      this.nextNumbers.set(key, number + 1)
      this.hold(path, wish)
      return path
    }
  }

  placed(wanted: string): string {
    const wantedDir = parentOf(wanted)
    const dir = this.directoryFor(wantedDir)
    return dir === wantedDir ? wanted : joinPath(dir, nameOf(wanted))
  }

  private isFree(path: string, insists: boolean): boolean {
    const key = this.key(path)
    if (this.files.has(key) || this.directories.has(key)) return false
    const entry = this.situation.dest.get(path)
    if (!entry || this.leaves(entry)) return true
    if (entry.path !== path && entry.path.normalize() !== path.normalize()) return false
    return (
      insists || (Boolean(this.situation.job.options.overwrite) && (entry.type === 'file' || entry.type === 'link'))
    )
  }

  private suitsDirectory(dir: string, numbered: boolean): boolean {
    const {job, dest} = this.situation
    if (this.holderOf(dir) || (numbered && !this.staysInShard(dir, parentOf(dir), 'directory'))) return false
    const entry = dest.get(dir)
    if (!entry || this.leaves(entry)) return true
    if (entry.type === 'directory') return !numbered || dest.listings.has(entry.path)
    // Where a link or a plain mirror's file is in the way, the files below are refused later, not sent elsewhere.
    return !numbered && (job.plainMirror || entry.type !== 'file')
  }

  private staysInShard(path: string, wanted: string, type: 'file' | 'directory'): boolean {
    const {sharded} = this.situation.job
    return !sharded || sharded.owns(path, type) || (wanted !== '' && !sharded.owns(wanted, type))
  }

  private key(path: string): string {
    return this.situation.dest.key(path)
  }
}
