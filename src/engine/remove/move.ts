import {forEachLimited} from '../../concurrency.js'
import {toTreeferryError, TreeferryError, withContext} from '../../errors.js'
import {addWithParents, covers, deepestFirst, joinPath, parentOf} from '../../paths.js'
import type {LedgerRecord} from '../ledger/format.js'
import {shownPath, type Source, type SourceFile} from '../scan/source.js'
import type {GroupWriter} from '../write/group.js'
import type {SetAside} from '../write/set-aside.js'
import type {Receipt, Gate, GateOptions} from './gate.js'

export interface MoverOptions extends Omit<GateOptions, 'backup'> {
  sources: readonly Source[]
  gate: Gate
  setAside: SetAside
  writer: GroupWriter
  signal: AbortSignal
}

/** `--move`: removes the sources of outputs that are safe in DEST, and the directories that this empties. */
export class Mover {
  /** By source: the directories that have lost something. */
  private readonly vacated: Set<string>[]

  constructor(private readonly options: MoverOptions) {
    this.vacated = options.sources.map(() => new Set())
  }

  /** Notes a source directory that may now be empty. */
  vacate({index}: Source, dir: string): void {
    addWithParents(this.vacated[index]!, dir)
  }

  /** Call once DEST has committed and the ledger is flushed. Returns the records of the outputs that are now the user's own. */
  async removeSources(receipts: readonly Receipt[]): Promise<LedgerRecord[]> {
    const finished: Receipt[] = []
    await this.forEach(receipts, async (receipt) => {
      if (await this.removeSourcesOf(receipt)) finished.push(receipt)
    })
    let isCommitted = true
    for (const source of this.options.job.options.dryRun ? [] : this.options.sources) {
      await this.removeEmptied(source)
      await source.tree.writer.commit?.().catch((error: unknown) => {
        this.options.reporter.fail(source.tree.label, error)
        isCommitted = false
      })
    }
    return isCommitted ? finished.flatMap(({record}) => record ?? []) : []
  }

  /** False while a later run may still finish the move. */
  private async removeSourcesOf(receipt: Receipt): Promise<boolean> {
    const {gate, setAside, summary, reporter} = this.options
    const {output, how} = receipt
    const fail = (file: SourceFile, thrown: unknown): void =>
      reporter.fail(shownPath(file), withContext('not removed from the source', thrown))
    try {
      await this.verify(receipt)
    } catch (error) {
      fail(output.files[0]!, error)
      return true
    }
    let removed = 0
    // Below a linked directory, a file belongs to wherever the link leads.
    await this.forEach(
      output.files.filter(({via, isEarlierMember}) => via !== 'directory' && !isEarlierMember),
      async (file) => {
        try {
          if (how !== 'renamed') await gate.removeSource(file, receipt)
        } catch (error) {
          return fail(file, error)
        }
        removed++
        this.vacate(file.source, parentOf(file.path))
        setAside.moved(file)
        summary.removedSource(file, output)
      },
    )
    return removed === output.files.length
  }

  /** The size was checked on writing. Where DEST told none, or under `--checksum`, the content is read back. */
  private async verify({output, stored, how}: Receipt): Promise<void> {
    const {job, dest, writer} = this.options
    if (job.options.dryRun || how === 'renamed' || output.files[0]!.type === 'link') return
    if (how === 'found') return dest.can.flush?.(output.path)
    if (stored.size !== undefined && !job.options.checksum) return
    // Some members of a joined file that an earlier run delivered may be gone, so it cannot be made again.
    if (how === 'earlier' && job.layout.rule === 'concat') return
    try {
      if (await writer.contentOf(output).equals(dest, {...stored, type: 'file', path: output.path})) return
    } catch (error) {
      // A mailbox server has removed the source already.
      if (output.files.length === 1 && toTreeferryError(error).code === 'NOT_FOUND') return
      throw error
    }
    throw new TreeferryError('SHORT_TRANSFER', `${output.path} in DEST differs from what was sent, or cannot be read`, {
      hint: stored.size === undefined ? "To take the server's word for it, use --inplace." : undefined,
    })
  }

  private async removeEmptied(source: Source): Promise<void> {
    const {tree, index, linked} = source
    const place = this.options.placesInDest[index]
    const isInDest = (dir: string): boolean =>
      place !== undefined && this.options.directories.isNeeded(joinPath(place, dir))
    const mayGo = (dir: string): boolean => source.sawAllOf(dir) && !covers(linked, dir) && !isInDest(dir)
    for (const level of deepestFirst([...this.vacated[index]!].filter(mayGo))) {
      // One that still holds something refuses, and stays.
      await this.forEach(level, (dir) => tree.callOnce(() => tree.writer.removeDirectory(dir)).catch(() => {}))
    }
  }

  private forEach<T>(items: readonly T[], work: (item: T) => Promise<void>): Promise<void> {
    const {dest, sources, signal} = this.options
    const capacity = Math.max(dest.concurrency, ...sources.map(({tree}) => tree.concurrency))
    return forEachLimited(items, {capacity, signal}, work)
  }
}
