import {forEachLimited, Semaphore} from '../../concurrency.js'
import {toProblem, toTreeferryError, TreeferryError, withContext} from '../../errors.js'
import {getOrAdd} from '../../maps.js'
import {nameOf, parentOf} from '../../paths.js'
import type {Stamp} from '../../providers/facts.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {JobLedger} from '../ledger/job-ledger.js'
import type {Section} from '../ledger/ledger.js'
import {hasTimeOf} from '../plan/claims.js'
import type {PlannedGroup} from '../plan/group.js'
import {settingsOf, sourceBytes} from '../plan/targets.js'
import type {MirroredDirectory, Output} from '../plan/types.js'
import type {Receipt, Failure} from '../remove/gate.js'
import type {Reporter} from '../report/reporter.js'
import type {Summary} from '../report/summary.js'
import {shownPath, type SourceFile} from '../scan/source.js'
import {OutputContent, PAGE_FAULTS} from './content.js'
import {BlankOutput} from './converter.js'
import {Delivery, type DeliveryOptions} from './deliver.js'
import {BYTES_IN_FLIGHT, weightOfOutput} from './limits.js'
import type {TransferProgress} from './progress.js'
import type {Spool} from './spool.js'
import {agreesInModifiedTime} from './times.js'

/** Some outputs and empty directories of one group. */
export interface Batch {
  key: string
  contents: readonly OutputContent[]
  directories: readonly MirroredDirectory[]
}

export interface Written {
  /** What must wait for the end of the run: for the gate, or to be moved by a rename. */
  postponed: Batch
  /** Under `--move`, the outputs that are now in DEST. */
  receipts: Receipt[]
  failures: Failure[]
}

export interface GroupWriterOptions extends DeliveryOptions {
  ledger: JobLedger
  /** By source. */
  origins: readonly string[]
  spool: Spool
  progress: TransferProgress
  summary: Summary
  reporter: Reporter
  signal: AbortSignal
  /** Claims are of use to another machine only once they are flushed. */
  alwaysFlushes: boolean
}

/** How one output ended. `record` and `stored` are absent if it is as the ledger and the listing have it. */
interface Outcome {
  record?: LedgerRecord
  stored?: Stamp
  receipt?: Receipt
}

/** Writes outputs a group at a time, and tells the ledger in an order that is true after a kill at any point. */
export class GroupWriter {
  private readonly delivery: Delivery
  /** Shared by all groups in flight. */
  private readonly room = new Semaphore(BYTES_IN_FLIGHT)

  constructor(private readonly options: GroupWriterOptions) {
    this.delivery = new Delivery(options)
  }

  contentOf(output: Output): OutputContent {
    return new OutputContent(output, this.options.converter, this.options.job.layout)
  }

  /** Carries out as much of a plan as needs nothing of the rest of the run. */
  writePlanned({group, plan, records, settle}: PlannedGroup, outputs = plan.outputs): Promise<Written> {
    const {summary, directories} = this.options
    const contents: OutputContent[] = []
    for (const output of outputs) {
      if (output.action === 'unchanged') summary.kept(output)
      else contents.push(this.contentOf(output))
      directories.need(parentOf(output.path))
    }
    const batch = {key: group.key, contents, directories: plan.directories.filter(({isEmpty}) => isEmpty)}
    return this.write(batch, records, true, settle)
  }

  writePostponed(batch: Batch): Promise<Written> {
    return this.write(batch, this.options.ledger.read(batch.key), false)
  }

  /** Makes each content ahead of its writing. Returns the failures, which are reported. */
  async spool(contents: readonly OutputContent[]): Promise<Map<OutputContent, Failure[]>> {
    const failed = new Map<OutputContent, Failure[]>()
    const files = contents.filter(({output}) => output.files[0]!.type === 'file')
    await this.forEach(this.options.job.options.dryRun ? [] : files, (content) =>
      content
        .keepIn(this.options.spool)
        .catch((error: unknown) => void failed.set(content, this.report(content, error))),
    )
    return failed
  }

  private async write(
    batch: Batch,
    earlier: readonly LedgerRecord[],
    mayPostpone: boolean,
    settle?: PlannedGroup['settle'],
  ): Promise<Written> {
    const {job, dest, ledger, gate, converter, progress} = this.options
    const waits = (output: Output): boolean => mayPostpone && (output.waitsFor !== undefined || gate.canRename(output))
    const now = batch.contents.filter(({output}) => output.action !== 'write' || !waits(output))
    const postponed = batch.contents.filter(({output}) => output.action === 'write' && waits(output))
    const transfers = now.map(({output}) => output).filter(({action}) => action === 'write' || action === 'compare')
    const read = job.options.dryRun ? transfers.filter(({action}) => action === 'compare') : transfers
    converter.expect(read, dest)
    const claims = await this.claim(batch.key, earlier, transfers)
    progress.expect(read)

    const records = new Map(earlier.map((record) => [record.output, record]))
    const unconfirmed = new Set<LedgerRecord>()
    const stored = new Map<Output, Stamp>()
    const written: Omit<Written, 'postponed'> = {receipts: [], failures: []}
    const takenFrom = new Map<Section, Set<string>>()
    let isChanged = claims.size > 0
    let isComplete = false
    let isWhole = true
    const finishOne = async (content: OutputContent): Promise<void> => {
      const {output} = content
      const claim = claims.get(output)
      try {
        const outcome = await this.finish(content, waits(output), () => claim && unconfirmed.add(claim))
        if (!outcome) return void postponed.push(content)
        if (outcome.record) records.set(output.path, outcome.record)
        if (outcome.stored) stored.set(output, outcome.stored)
        if (outcome.receipt) written.receipts.push(outcome.receipt)
        const {recordedBy} = output
        if (outcome.record && typeof recordedBy === 'object')
          getOrAdd(takenFrom, recordedBy, () => new Set()).add(output.path)
        isChanged ||= outcome.record !== undefined
        unconfirmed.delete(claim!)
        if (content.omitted.size > 0) isWhole = false
        written.failures.push(...this.reportOmitted(content))
      } catch (error) {
        isWhole = false
        written.failures.push(...this.report(content, error))
      } finally {
        if (output.action === 'compare' || (output.action === 'write' && !job.options.dryRun)) progress.finish(output)
      }
      content.spooled?.remove()
    }
    const ready = batch.directories.filter((directory) => !(mayPostpone && directory.waits))
    try {
      await this.forEach(now, finishOne)
      for (const record of await this.makeEmpty(ready, records)) {
        records.set(record.output, record)
        isChanged = true
      }
      isComplete = true
    } finally {
      for (const record of records.values()) record.group = batch.key
      const all = [...records.values(), ...unconfirmed]
      const settled =
        isComplete && isWhole && postponed.length === 0 && !job.options.dryRun ? settle?.(all, stored) : undefined
      const isNewlySettled = settled && JSON.stringify(settled) !== JSON.stringify(ledger.section(batch.key)?.settled)
      if (!job.options.dryRun && (isChanged || isNewlySettled)) ledger.save(batch.key, all, settled)
      for (const [section, paths] of takenFrom) ledger.remove(section, ({output}) => paths.has(output))
    }
    const directories = batch.directories.filter((directory) => !ready.includes(directory))
    return {...written, postponed: {key: batch.key, contents: postponed, directories}}
  }

  private async claim(
    key: string,
    earlier: readonly LedgerRecord[],
    outputs: readonly Output[],
  ): Promise<Map<Output, LedgerRecord>> {
    const {job, ledger, alwaysFlushes} = this.options
    // After a kill, a claimed file with its source's time counts as ours. So a stranger's file with that time is not claimed.
    const isClaimable = ({existing, record, takesOver, files}: Output): boolean =>
      !existing || Boolean(record ?? takesOver?.record) || !hasTimeOf(files, existing)
    const claims = new Map(
      job.options.dryRun ? [] : outputs.filter(isClaimable).map((output) => [output, this.recordOf(output)]),
    )
    if (claims.size === 0) return claims
    ledger.claim(key, [...earlier, ...claims.values()])
    // After a power cut a plain mirror adopts its files again, where other jobs would number around them.
    if (alwaysFlushes || !job.plainMirror || job.options.move) await ledger.flush()
    return claims
  }

  /** Undefined if the output turns out to need writing, and that must wait. */
  private async finish(content: OutputContent, waits: boolean, onReplace: () => void): Promise<Outcome | undefined> {
    const {job, gate, summary} = this.options
    const {output} = content
    const action = output.action === 'compare' && !content.isCompared ? await this.compare(content) : output.action
    if (action === 'adopt') return this.adopt(content)
    if (action === 'unchanged' || action === 'delivered') {
      summary.kept(output)
      const receipt = {output, record: output.record, stored: output.existing!, how: 'earlier'} as const
      return action === 'delivered' ? {receipt} : {}
    }
    if (waits) return undefined
    const file = output.files[0]!
    if (job.options.dryRun) await gate.beforeReplace(output)
    const isRenamed =
      !job.options.dryRun && !content.spooled && gate.canRename(output) && (await gate.renameSource(output, onReplace))
    const stored = job.options.dryRun
      ? {size: sourceBytes(output)}
      : isRenamed
        ? file
        : await this.delivery.deliver(content, onReplace)
    if (isRenamed && job.modes.file !== undefined) {
      await this.delivery.adjust({...output, existing: {...file, path: output.path, name: nameOf(output.path)}})
    }
    const made = {...output, files: content.members}
    gate.replaced(output)
    summary.wrote(made, stored.size ?? 0)
    const record = this.recordOf(made, stored)
    return {
      record,
      stored,
      receipt: job.options.move ? {output: made, record, stored, how: isRenamed ? 'renamed' : 'written'} : undefined,
    }
  }

  private async compare(content: OutputContent): Promise<'write' | 'adopt' | 'unchanged'> {
    const {job, dest, spool} = this.options
    const {newcomers, existing, files} = content.output
    content.isCompared = true
    if (newcomers) return (await content.omitsAll(newcomers)) ? 'unchanged' : 'write'
    if (await agreesInModifiedTime(content.output, job, dest)) return 'adopt'
    // A second read would cost a transfer, and a mailbox server gives each file only once.
    if (!job.options.dryRun && !files[0]!.source.tree.can.readCheaply) await content.keepIn(spool)
    return (await content.equals(dest, existing!)) ? 'adopt' : 'write'
  }

  /** Takes a file that is already right as this job's own, unless another job wrote it. */
  private async adopt(content: OutputContent): Promise<Outcome> {
    const {job, summary} = this.options
    const output = {...content.output, files: content.members}
    const isOthers = output.recordedBy !== undefined && !job.options.move
    const adjusted = isOthers ? undefined : await this.delivery.adjust(output)
    if (adjusted?.isModeChanged) summary.changedMode(output.path, output.files[0]!)
    else summary.kept(output)
    if (!adjusted) return {}
    const {stored} = adjusted
    const record = this.recordOf(output, stored)
    return {record, stored, receipt: job.options.move ? {output, record, stored, how: 'found'} : undefined}
  }

  /** Returns the records that are new. */
  private async makeEmpty(
    mirrored: readonly MirroredDirectory[],
    records: ReadonlyMap<string, LedgerRecord>,
  ): Promise<LedgerRecord[]> {
    const {job, dest, directories, origins, summary, reporter} = this.options
    const made: LedgerRecord[] = []
    for (const {path, source, directory, existing} of dest.writer.implicitDirectories ? [] : mirrored) {
      try {
        if (!job.options.dryRun) await directories.ensure(path)
        if (!existing) summary.madeDirectory(path)
        if (job.options.move || records.get(path)?.kind === 'directory') continue
        const inputs = [{origin: origins[source.index]!, path: directory.path}]
        made.push({kind: 'directory', output: path, wanted: path, settings: '', inputs})
      } catch (thrown) {
        reporter.fail(source.show(directory.path), withContext('cannot write to DEST', thrown))
      }
    }
    return made
  }

  private recordOf(output: Output, stored?: Stamp): LedgerRecord {
    const {job, origins} = this.options
    const inputs = output.files.map(({source, path, size, mtime, mtimePrecision, version, mode, note}) => {
      return {origin: origins[source.index]!, path, size, mtime, mtimePrecision, version, mode, note}
    })
    const kind = job.options.move ? 'move' : 'file'
    return {
      kind,
      output: output.path,
      wanted: output.wanted,
      whole: output.whole,
      settings: settingsOf(job, output),
      inputs,
      written: stored,
      isProvisional: output.isEarly && (!output.record || output.record.isProvisional),
    }
  }

  private forEach(contents: readonly OutputContent[], work: (content: OutputContent) => Promise<void>): Promise<void> {
    const {converter, signal} = this.options
    const weigh = ({output}: OutputContent): number => weightOfOutput(output, converter.filesInFlight)
    return forEachLimited(contents, {capacity: this.room, weigh, signal}, work)
  }

  /** Reports that an output was not written. */
  private report(content: OutputContent, thrown: unknown): Failure[] {
    const {path, files} = content.output
    const {culprit} = content
    const error = toTreeferryError(thrown)
    const joined = files.length > 1 ? `, so ${path} was not written` : ''
    const message = culprit ? `${error.message}${joined}` : `cannot write to DEST: ${error.message}`
    const own = this.reportFile(
      culprit ?? files[0]!,
      error instanceof BlankOutput ? error : error.with({message}),
      culprit !== undefined,
    )
    return [
      ...this.reportOmitted(content),
      ...own,
      ...(own.length > 0 ? files.map((file) => ({file, isUnread: false})) : []),
    ]
  }

  private reportOmitted({omitted}: OutputContent): Failure[] {
    return [...omitted]
      .flatMap(([file, error]) => this.reportFile(file, error, true))
      .map((failure) => ({...failure, isOmitted: true}))
  }

  private reportFile(file: SourceFile, error: TreeferryError, isSourcesFault: boolean): Failure[] {
    const {reporter} = this.options
    if (error instanceof BlankOutput) reporter.skip(toProblem(shownPath(file), error))
    else reporter.fail(shownPath(file), error)
    return error instanceof BlankOutput ? [] : [{file, isUnread: isSourcesFault && !PAGE_FAULTS.includes(error.code)}]
  }
}
