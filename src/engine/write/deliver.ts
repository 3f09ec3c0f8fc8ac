import {toTreeferryError} from '../../errors.js'
import {modesDiffer} from '../../layout/modes.js'
import {temporaryBeside} from '../../own-names.js'
import {parentOf} from '../../paths.js'
import {sameTime, type Stamp} from '../../providers/facts.js'
import type {Tree} from '../../providers/tree.js'
import {Uploader} from '../../providers/upload.js'
import type {Job} from '../open/job.js'
import {attributesOf, isCopy} from '../plan/targets.js'
import type {Output} from '../plan/types.js'
import type {Gate} from '../remove/gate.js'
import {type OutputContent, PAGE_FAULTS, whileChanging} from './content.js'
import {bytesOf, type Converter, gather} from './converter.js'
import type {Directories} from './directories.js'
import {isHeldWhole} from './limits.js'
import type {Partials} from './partials.js'
import {withModifiedTime} from './times.js'

export interface DeliveryOptions {
  job: Job
  dest: Tree
  converter: Converter
  directories: Directories
  partials: Partials
  gate: Gate
}

/** Puts single outputs into DEST: under a temporary name, checked, and only then under their own. */
export class Delivery {
  private readonly uploader: Uploader

  constructor(private readonly options: DeliveryOptions) {
    const {job, dest} = options
    this.uploader = new Uploader(dest, {owner: job.shard?.label, inplace: job.options.inplace})
  }

  /** Resolves to the output as stored. `onReplace` is called once the final name may change. */
  async deliver(content: OutputContent, onReplace: () => void): Promise<Stamp> {
    const {job, dest, converter, directories, gate} = this.options
    const {output} = content
    const file = output.files[0]!
    const beforeReplace = async (): Promise<void> => {
      await gate.beforeReplace(output)
      onReplace()
    }
    this.uploader.prepare(parentOf(output.path))
    await directories.prepareFor(output.path)
    if (file.type === 'link' && isCopy(job, output)) {
      await this.uploader.putLink(output.path, file.version!, beforeReplace)
      return {}
    }
    // A thread cannot stop between staging and renaming, which is when the old file goes to the backups.
    const needsBackup = output.existing && job.options.backupDir !== undefined
    const isSimple = output.files.length === 1 && !content.spooled && !needsBackup
    return whileChanging(() =>
      isSimple && converter.fitsOneTask(file, dest) && this.uploader.stagesAsUsual(parentOf(output.path))
        ? this.deliverByTask(content, beforeReplace)
        : this.upload(content, beforeReplace),
    )
  }

  /** Gives a file that is already right its source's time and mode. */
  async adjust(output: Output): Promise<{stored: Stamp; isModeChanged: boolean}> {
    const {job, dest} = this.options
    const existing = output.existing!
    if (existing.type === 'link') return {stored: {}, isModeChanged: false}
    const {mtime, mode} = attributesOf(job, await withModifiedTime(output))
    const isTimeOff =
      mtime !== undefined && !sameTime({mtime, mtimePrecision: output.files[0]!.mtimePrecision}, existing)
    const isModeOff = modesDiffer(mode, existing.mode)
    if (!dest.writer.setAttributes || !(isTimeOff || isModeOff)) return {stored: existing, isModeChanged: false}
    if (job.options.dryRun) return {stored: existing, isModeChanged: isModeOff}
    try {
      await dest.change((writer) => writer.setAttributes!(existing.path, {mtime: isTimeOff ? mtime : undefined, mode}))
      const now = await dest.stat(existing.path)
      return {stored: now ?? {size: existing.size}, isModeChanged: isModeOff && now?.mode !== existing.mode}
    } catch (error) {
      dest.debug(`cannot set the time and mode of ${output.path}: ${toTreeferryError(error).message}`)
      return {stored: existing, isModeChanged: false}
    }
  }

  private async deliverByTask(content: OutputContent, beforeReplace: () => Promise<void>): Promise<Stamp> {
    const {job, dest, converter} = this.options
    const {output} = content
    const file = output.files[0]!
    content.culprit = file
    const bytes = await converter.fetch(file)
    content.culprit = undefined
    const {mtime, mode} = attributesOf(job, await withModifiedTime(output))
    const path = dest.can.systemPath!(output.path)
    const temporaryPath = dest.can.systemPath!(temporaryBeside(output.path, job.shard?.label))
    const to = {path, temporaryPath, mtime, mode, durable: job.options.move}
    await beforeReplace()
    let written: Stamp
    try {
      written = (await converter.runTask(file, {output: output.path}, to, bytes)).written!
    } catch (error) {
      const {code} = toTreeferryError(error)
      if (code === 'INTERRUPTED' || (file.page && PAGE_FAULTS.includes(code))) {
        content.culprit = file
        throw error
      }
      // An upload has retries, and tells which side failed. It gets the same bytes, since some servers give a file only once.
      file.content = bytes
      return this.upload(content, beforeReplace)
    }
    if (bytes || file.mtime === mtime) return written
    // The source changed between the scan and the read.
    await dest.change((writer) => writer.setAttributes!(output.path, {mtime: file.mtime}))
    return (await dest.stat(output.path)) ?? written
  }

  private async upload(content: OutputContent, beforeReplace: () => Promise<void>): Promise<Stamp> {
    const {job, partials} = this.options
    const {output} = content
    const file = output.files[0]!
    const held =
      output.files.length === 1 && isHeldWhole(file) && !job.program ? await gather(content.bytes()) : undefined
    return this.uploader.put({
      path: output.path,
      ...attributesOf(job, await withModifiedTime(output)),
      size: held?.reduce((sum, {length}) => sum + length, 0) ?? (isCopy(job, output) ? file.size : undefined),
      durable: job.options.move,
      partial: partials.for(output),
      content: (offset) => (held ? bytesOf(held) : content.bytes(offset)),
      beforeReplace,
    })
  }
}
