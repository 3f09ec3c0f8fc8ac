import path from 'node:path'
import {toTreeferryError, usageError} from '../../errors.js'
import {getOrAdd} from '../../maps.js'
import {isOwnName, temporaryBeside} from '../../own-names.js'
import {joinPath, nameOf, pathWithin} from '../../paths.js'
import {localId} from '../../providers/local/index.js'
import {inodeOf, placeOnDisk} from '../../providers/local/inodes.js'
import type {Entry} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import type {Source} from '../scan/source.js'
import type {Job} from './job.js'

/** Where `inner` lies in `outer`, as far as their addresses or their inodes show. */
export function placeIn(outer: Tree, inner: Tree): string | undefined {
  return pathWithin(outer.id, inner.id) ?? placeOfFile(outer, inner.can.systemPath?.(''))
}

/** Where a file or directory of this machine lies in a tree. */
export function placeOfFile(outer: Tree, file: string | undefined): string | undefined {
  if (file === undefined || !outer.can.systemPath) return undefined
  return pathWithin(outer.id, localId(file)) ?? placeOnDisk(outer.can.systemPath(''), path.resolve(file))
}

/** The same, and where the file lies that holds `inner`, if it is an archive. */
function placesIn(outer: Tree, inner: Tree): string[] {
  return [placeIn(outer, inner), placeOfFile(outer, inner.provider.backingFile)].filter((place) => place !== undefined)
}

/** Whether a file that is written to the tree can be seen through it at once. */
function isLive({provider}: Tree): boolean {
  return Boolean(provider.stat && provider.writer && !provider.writer.commit)
}

function namesOf(entries: readonly Entry[]): Set<string> {
  return new Set(entries.map(({name}) => name).filter((name) => !isOwnName(name)))
}

/** Two listings of one directory may differ a little, since it can change between them. */
function looksLike(names: ReadonlySet<string>, others: ReadonlySet<string>): boolean {
  const shared = [...others].filter((name) => names.has(name)).length
  return shared > 0 && shared >= Math.max(names.size, others.size) / 2
}

/**
 * How the locations of one run lie inside each other. Addresses and inodes settle most of that at once. In a run that
 * removes, a directory that lists like another location's root is also put to the test with a probe file.
 */
export class Overlaps {
  /** By source: where it lies in DEST, if its files move within DEST. */
  readonly placesInDest: (string | undefined)[]
  /** Paths in DEST that are never entered, written or deleted: sources, backups, the ledger. */
  readonly fenced = new Set<string>()
  /** Whether the run can remove or replace a file that it did not write. */
  readonly removes: boolean
  /** The probe files that are in DEST now. */
  readonly probes = new Set<string>()
  private readonly rootNames = new Map<Tree, Promise<Set<string>>>()
  private readonly rootInodes = new Map<Tree, string | undefined>()

  /** Throws for an overlap that could lose files. */
  constructor(
    private readonly job: Job,
    private readonly sources: readonly Source[],
    private readonly dest: Tree,
    private readonly backup: Tree | undefined,
    private readonly stateDirectory: string,
  ) {
    const {move, overwrite} = job.options
    this.removes = Boolean(job.deletes || move || overwrite)
    this.placesInDest = sources.map(({tree}) => (move ? placeIn(dest, tree) : undefined))
    for (const {tree, index} of sources) {
      if (placeIn(dest, tree) === '' && !move) throw sameError(tree)
      if (backup && placeIn(backup, tree) === '') throw usageError('--backup-dir cannot be a SOURCE')
      if (this.placesInDest[index] === undefined) for (const place of placesIn(dest, tree)) this.fenced.add(place)
    }
    const ledger = placeOfFile(dest, stateDirectory)
    if (ledger === '') throw usageError('--ledger cannot be DEST itself', 'Write --ledger dest to keep it in DEST.')
    if (ledger !== undefined) this.fenced.add(ledger)
    const log = placeOfFile(dest, job.options.logFile)
    if (log) this.fenced.add(log)
    if (!backup) return
    if (placeIn(backup, dest) !== undefined) throw usageError('--backup-dir cannot be DEST or a directory above it')
    if (backup.writer.commit) throw usageError('--backup-dir must be a directory, not an archive')
    for (const place of placesIn(dest, backup)) this.fenced.add(place)
  }

  /** Finds a SOURCE that is DEST under another address. Nothing can then be written. */
  async compareRoots(): Promise<void> {
    for (const source of this.removes ? this.sources : []) {
      if (!this.needsProbe(source)) continue
      const [names, destNames] = await Promise.all([this.namesAtRoot(source.tree), this.namesAtRoot(this.dest)])
      if (!looksLike(names, destNames) || !(await this.probe('', source.tree, ''))) continue
      if (!this.job.options.move) throw sameError(source.tree)
      this.fenced.add('')
    }
  }

  /** What a scan of `source` must stay out of. */
  avoidedIn({tree}: Source): Set<string> {
    const written = [this.dest, this.backup ?? []].flat().flatMap((other) => placesIn(tree, other))
    const own = [this.stateDirectory, this.job.options.logFile].map((file) => placeOfFile(tree, file) ?? '')
    return new Set([...written, ...own].filter((place) => place !== ''))
  }

  /** Whether a directory of a source is DEST's root, or that of the backups. */
  async isDest(source: Source, dir: string, entries: readonly Entry[]): Promise<boolean> {
    if (this.hasInodeOf(source.tree, dir, [this.dest, this.backup ?? []].flat())) return true
    if (!this.needsProbe(source)) return false
    const mayBe = nameOf(dir) === this.dest.name || looksLike(await this.namesAtRoot(this.dest), namesOf(entries))
    return mayBe && this.probe('', source.tree, dir)
  }

  /** Fences a directory of DEST that is the root of a source, or of the backups. */
  async turnsOutFenced(dir: string, entries: readonly Entry[]): Promise<boolean> {
    const apart = this.sources.filter(({index}) => this.placesInDest[index] === undefined)
    let isFenced = this.hasInodeOf(this.dest, dir, [...apart.map(({tree}) => tree), this.backup ?? []].flat())
    for (const source of apart.filter((source) => this.needsProbe(source))) {
      isFenced ||=
        looksLike(await this.namesAtRoot(source.tree), namesOf(entries)) && (await this.probe(dir, source.tree, ''))
    }
    if (isFenced) this.fenced.add(dir)
    return isFenced
  }

  private hasInodeOf(tree: Tree, dir: string, others: readonly Tree[]): boolean {
    const inode = tree.can.systemPath && inodeOf(tree.can.systemPath(dir))
    return others.some((other) => {
      if (!inode || !other.can.systemPath) return false
      if (!this.rootInodes.get(other)) this.rootInodes.set(other, inodeOf(other.can.systemPath('')))
      return this.rootInodes.get(other) === inode
    })
  }

  /** A dry run writes no probe, and so takes two addresses for two places. */
  private needsProbe({tree, isFile}: Source): boolean {
    const {dest} = this
    const isSettled =
      (tree.can.systemPath && dest.can.systemPath) || (placeIn(dest, tree) ?? placeIn(tree, dest)) !== undefined
    return !isSettled && !isFile && !this.job.options.dryRun && isLive(tree) && isLive(dest)
  }

  private namesAtRoot(tree: Tree): Promise<Set<string>> {
    return getOrAdd(this.rootNames, tree, async () => {
      const {entries} = await tree.list('').catch(() => ({entries: []}))
      return namesOf(entries)
    })
  }

  /** Writes an empty file into a directory of DEST, and looks for it in one of `tree`. The source is never written to. */
  private async probe(destDir: string, tree: Tree, dir: string): Promise<boolean> {
    const {dest} = this
    const probe = temporaryBeside(joinPath(destDir, 'probe'), this.job.shard?.label, 'visible')
    this.probes.add(probe)
    try {
      await dest.change((writer) => writer.write(probe, (async function* () {})(), {offset: 0, size: 0}))
      return (await tree.stat(joinPath(dir, nameOf(probe)))) !== undefined
    } catch (thrown) {
      // A place that refuses the probe, or denies knowing it, is not the one in which it was just written.
      const error = toTreeferryError(thrown)
      if (error.transient || error.code === 'INTERRUPTED') throw error
      return false
    } finally {
      await dest.discard(probe)
      this.probes.delete(probe)
    }
  }
}

function sameError({label}: Tree): Error {
  return usageError(`${label} is both SOURCE and DEST`, 'Choose another DEST, or add --move to rename in place.')
}
