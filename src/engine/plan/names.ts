import {numberedName} from '../../layout/safe-names.js'
import {joinPath, nameOf, parentOf} from '../../paths.js'
import type {DestEntry} from '../scan/dest-listing.js'
import type {PlanInput, Target} from './types.js'

type NamesInput = Pick<PlanInput, 'job' | 'group' | 'destDir' | 'dest' | 'movedDirectories'>

/** Hands out the names of one group, so that no two outputs share one and none takes what it may not replace. */
export class Names {
  /** By key: the target that holds the name, or null if it is only kept from others. */
  private readonly files = new Map<string, Target | null>()
  /** By key: the spelling of each directory that is needed. */
  private readonly directories = new Map<string, string>()
  /** By the key of the directory that the layout wants: where it goes. */
  private readonly resolved = new Map<string, string>()
  private readonly nextNumbers = new Map<string, number>()

  /** `leaves` tells which entries of DEST can be out of the way before their name is needed. */
  constructor(
    private readonly input: NamesInput,
    private readonly leaves: (entry: DestEntry) => boolean,
  ) {
    const {group, destDir} = input
    this.resolved.set(group.kind === 'file' ? parentOf(group.key) : group.key, destDir.path)
  }

  holderOf(path: string): Target | undefined {
    return this.files.get(this.key(path)) ?? undefined
  }

  needsDirectory(path: string): boolean {
    return this.directories.has(this.key(path))
  }

  /** Gives a name without asking what DEST holds. False if another target has it. */
  hold(path: string, target: Target): boolean {
    if (this.holderOf(path)) return false
    this.files.set(this.key(path), target)
    this.holdDirectory(parentOf(path))
    return true
  }

  reserve(path: string): void {
    if (!this.holderOf(path)) this.files.set(this.key(path), null)
  }

  holdDirectory(dir: string): void {
    for (let at = dir; at !== '' && !this.needsDirectory(at); at = parentOf(at)) this.directories.set(this.key(at), at)
  }

  /** Where a wanted directory goes: spelt as DEST has it, and numbered if a file has its name. */
  directoryFor(wanted: string): string {
    let dir = this.resolved.get(this.key(wanted))
    if (dir !== undefined) return dir
    const parent = this.directoryFor(parentOf(wanted))
    dir = joinPath(parent, nameOf(wanted))
    for (let number = 1; !this.suitsDirectory(dir, number > 1); number++) {
      dir = joinPath(parent, numberedName(nameOf(wanted), number))
    }
    const entry = this.input.dest.get(dir)
    dir = this.directories.get(this.key(dir)) ?? (entry?.type === 'directory' ? entry.path : dir)
    this.holdDirectory(dir)
    this.resolved.set(this.key(wanted), dir)
    return dir
  }

  /** The wanted name, in its directory as that was placed. */
  placed(wanted: string): string {
    const wantedDir = parentOf(wanted)
    const dir = this.directoryFor(wantedDir)
    return dir === wantedDir ? wanted : joinPath(dir, nameOf(wanted))
  }

  /** A plain mirror never goes around what DEST holds at a file's own path, and with `--overwrite` no job does. */
  mayReplace({wanted, files}: Target, {type}: DestEntry): boolean {
    const {plainMirror, options} = this.input.job
    return (
      (plainMirror && wanted === files[0]!.path) || (Boolean(options.overwrite) && (type === 'file' || type === 'link'))
    )
  }

  /** The wanted name, if it is free. */
  claim(target: Target): string | undefined {
    const path = this.placed(target.wanted)
    return this.isFree(path, (entry) => this.mayReplace(target, entry)) && this.hold(path, target) ? path : undefined
  }

  /** The first free number. Each name counts on from where it stopped, so numbering takes linear time. */
  claimNumbered(target: Target): string {
    const wanted = this.placed(target.wanted)
    const [dir, name, key] = [parentOf(wanted), nameOf(wanted), this.key(wanted)]
    for (let number = this.nextNumbers.get(key) ?? 1; ; number++) {
      const path = joinPath(dir, this.input.job.layout.numbered(name, number))
      const isFree = this.isFree(path, (entry) => this.mayReplace({...target, wanted: path}, entry))
      if (!isFree || this.input.destDir.shared?.neighbours.has(this.key(path))) continue
      if (!this.staysInShard(path, wanted, 'file')) continue
      this.nextNumbers.set(key, number + 1)
      this.hold(path, target)
      return path
    }
  }

  private isFree(path: string, mayReplace: (entry: DestEntry) => boolean): boolean {
    const key = this.key(path)
    if (this.files.has(key) || this.directories.has(key)) return false
    const entry = this.input.dest.get(path)
    if (!entry || this.leaves(entry)) return true
    return (entry.path === path || entry.path.normalize() === path.normalize()) && mayReplace(entry)
  }

  private suitsDirectory(dir: string, isNumbered: boolean): boolean {
    const {job, dest, group, movedDirectories} = this.input
    if (this.holderOf(dir)) return false
    if (isNumbered && (group.present.has(this.key(dir)) || !this.staysInShard(dir, parentOf(dir), 'directory')))
      return false
    const entry = dest.get(dir)
    if (!entry || this.leaves(entry)) return true
    if (entry.type === 'directory')
      return !isNumbered || movedDirectories.has(entry.path) || dest.listings.has(entry.path)
    // Where a link or a plain mirror's file is in the way, the files below are refused later, not sent elsewhere.
    return !isNumbered && (job.plainMirror || entry.type !== 'file')
  }

  private staysInShard(path: string, wanted: string, type: 'file' | 'directory'): boolean {
    const {sharded} = this.input.job
    return !sharded || sharded.owns(path, type) || (wanted !== '' && !sharded.owns(wanted, type))
  }

  private key(path: string): string {
    return this.input.dest.key(path)
  }
}
