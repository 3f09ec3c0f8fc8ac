import type {Stamp} from '../../providers/facts.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {MirroredDirectory, Output} from '../plan/types.js'
import {settingsOf} from '../plan/wishes.js'
import type {Run} from '../prepare.js'

/** What one run tells the ledger, in an order that is true after a kill at any point. */
export class Journal {
  /** Claimed names under which nothing can have been written yet. */
  private readonly unfulfilled = new Set<string>()
  /** Dropped last: a record too many is harmless, and lets a rerun finish what this run began. */
  private readonly obsolete: Set<string>
  /** For a DEST that changes all at once, what counts only after its commit. */
  private readonly uncommitted?: (() => void)[]

  constructor(private readonly run: Run) {
    this.obsolete = new Set(run.plan.forget.map(({output}) => output))
    this.uncommitted = run.dest.writer.commit ? [] : undefined
  }

  /** Names are on disk before their files are, so that a rerun gives the same ones. */
  async claim(outputs: readonly Output[]): Promise<void> {
    for (const output of outputs) {
      this.run.ledger.put(this.recordOf(output))
      this.unfulfilled.add(output.path)
    }
    await this.flush()
  }

  /** From here on, the name may hold our file. */
  mayHaveWritten({path}: Output): void {
    this.afterCommit(() => {
      this.unfulfilled.delete(path)
      this.obsolete.delete(path)
    })
  }

  /** Without `asClaimed` the record is made anew, from the output's files as they are now. */
  done(output: Output, written: Stamp, asClaimed: boolean): void {
    const {ledger, seal} = this.run
    if (output.existing) seal?.dest.removed(output.existing.path, output.existing)
    seal?.dest.added(output.path, {type: 'file', size: written.size, mtime: written.mtime})
    this.mayHaveWritten(output)
    this.afterCommit(() =>
      asClaimed ? ledger.done(output.path, written) : ledger.put({...this.recordOf(output), written}),
    )
  }

  madeDirectory(path: string, {source, directory}: MirroredDirectory): void {
    const inputs = [{origin: this.run.situation.origins[source.index]!, path: directory.path}]
    this.obsolete.delete(path)
    this.run.ledger.put({output: path, wanted: path, kind: 'directory', settings: '', inputs})
  }

  isTaken(path: string): boolean {
    return this.run.ledger.records.has(path) && !this.obsolete.has(path)
  }

  forget(path: string): void {
    this.obsolete.add(path)
  }

  remember(path: string): void {
    this.obsolete.delete(path)
  }

  committed(): void {
    for (const note of this.uncommitted?.splice(0) ?? []) note()
  }

  async flush(): Promise<void> {
    await this.run.ledger.flush().catch((error: unknown) => Promise.reject(this.run.state.explain(error)))
  }

  /** Gives each name that was claimed in vain back to its earlier record, or frees it. */
  withdrawClaims(): void {
    const {ledger} = this.run
    for (const path of this.unfulfilled) {
      const earlier = ledger.records.get(path)
      if (earlier) ledger.put(earlier)
      else ledger.drop(path)
    }
    this.unfulfilled.clear()
  }

  dropObsolete(): void {
    for (const path of this.obsolete) this.run.ledger.drop(path)
  }

  private afterCommit(note: () => void): void {
    if (this.uncommitted) this.uncommitted.push(note)
    else note()
  }

  private recordOf(output: Output): LedgerRecord {
    const {job, origins} = this.run.situation
    const inputs = output.files.map(({source, path, size, mtime, mtimePrecision, version, mode}) => {
      return {origin: origins[source.index]!, path, size, mtime, mtimePrecision, version, mode}
    })
    const kind = job.options.move ? 'move' : 'file'
    return {output: output.path, wanted: output.wanted, kind, settings: settingsOf(job, output), inputs}
  }
}
