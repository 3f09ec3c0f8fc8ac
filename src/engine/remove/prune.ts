import {forEachLimited} from '../../concurrency.js'
import {toTreeferryError, withContext} from '../../errors.js'
import {getOrAdd} from '../../maps.js'
import {isTemporaryName} from '../../own-names.js'
import {depthOf, joinPath, nameOf, parentOf} from '../../paths.js'
import type {Entry, Listing} from '../../providers/provider.js'
import type {Deletion} from '../plan/types.js'
import type {Gate, GateOptions} from './gate.js'

interface PrunerOptions extends Pick<GateOptions, 'dest' | 'reporter'> {
  gate: Gate
  /** Whether a directory stays even if it is empty. */
  keeps(dir: string): boolean
  /** For the dry run of a sync, which would have cleared the temporary files away by now. */
  overlooksLeftovers?: boolean
  signal: AbortSignal
}

/** What is to go from one directory. */
interface Visit {
  files: Map<string, Deletion>
  /** If the directory itself was proposed. */
  self?: Deletion
  blocks?: boolean
}

/** Deletes through the gate, from the deepest directory up, and removes the directories that this leaves empty. */
export class Pruner {
  readonly gone = new Set<string>()

  constructor(private readonly options: PrunerOptions) {}

  async prune(proposed: readonly Deletion[]): Promise<void> {
    const {dest, gate, reporter, signal} = this.options
    const levels: Map<string, Visit>[] = []
    const visitOf = (dir: string, blocks?: boolean): Visit =>
      getOrAdd((levels[depthOf(dir)] ??= new Map()), dir, () => ({files: new Map(), blocks}))
    const deletions = proposed.filter((deletion) => gate.allows(deletion))
    for (const deletion of deletions) {
      const {path, type, blocks, entry} = deletion
      if (type === 'file') visitOf(parentOf(path), blocks).files.set(nameOf(path), deletion)
      else if (entry || !visitOf(path).self) visitOf(path, blocks).self = deletion
    }
    const count = deletions.filter(({type}) => type === 'file').length
    if (count > 0) reporter.expect('prune', count, 0)
    for (let depth = levels.length - 1; depth >= 0; depth--) {
      await forEachLimited(levels[depth] ?? [], {capacity: dest.concurrency, signal}, async ([dir, visit]) => {
        if (await this.visit(dir, visit)) visitOf(parentOf(dir), visit.blocks)
      })
    }
  }

  /** True if the directory is gone. It is listed afresh, since the plan may be hours old. */
  private async visit(dir: string, {files, self, blocks}: Visit): Promise<boolean> {
    const {dest, gate, keeps, overlooksLeftovers = false, reporter, signal} = this.options
    if (files.size === 0 && (dir === '' || keeps(dir))) return false
    let listing: Required<Listing>
    try {
      listing = await dest.list(dir)
    } catch (thrown) {
      if (toTreeferryError(thrown).code === 'NOT_FOUND') return dir !== ''
      for (const {path} of files.values()) this.fail(path, thrown)
      return false
    }
    const doomed = listing.entries.filter(({name}) => files.has(name))
    await forEachLimited(doomed, {capacity: dest.concurrency, signal}, async (entry) => {
      const deletion = files.get(entry.name)!
      try {
        if (await gate.deleteFile(deletion, entry)) this.gone.add(deletion.path)
      } catch (error) {
        this.fail(deletion.path, error)
      }
      reporter.advance('prune', 1, 0)
    })
    const isGone = ({name}: Entry): boolean =>
      this.gone.has(joinPath(dir, name)) || (overlooksLeftovers && isTemporaryName(name))
    if (dir === '' || keeps(dir) || listing.problems.length > 0 || !listing.entries.every(isGone)) return false
    try {
      await gate.deleteDirectory(self ?? {path: dir, type: 'directory', sources: [], blocks})
      this.gone.add(dir)
    } catch (error) {
      // Something has just been put into it, or another shard has removed it.
      if (!['IN_THE_WAY', 'NOT_FOUND'].includes(toTreeferryError(error).code)) this.fail(dir, error)
    }
    return this.gone.has(dir)
  }

  private fail(path: string, thrown: unknown): void {
    this.options.reporter.fail(path, withContext('cannot delete from DEST', thrown))
  }
}
