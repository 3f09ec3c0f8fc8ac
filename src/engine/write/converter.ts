import os from 'node:os'
import {Semaphore} from '../../concurrency.js'
import {gzip} from '../../convert/gzip.js'
import type {OutputNames} from '../../convert/output-names.js'
import {pageTooLarge} from '../../convert/settings.js'
import type {Page} from '../../convert/types.js'
import {TreeferryError} from '../../errors.js'
import {convertedPath} from '../../layout/pages.js'
import {nameOf} from '../../paths.js'
import {compareStamps} from '../../providers/facts.js'
import type {Facts} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import {createPool} from '../../workers/pool.js'
import type {Pool, Task, TaskResult} from '../../workers/types.js'
import type {Origins} from '../corpus/origin.js'
import type {Job} from '../open/job.js'
import {linkDigest} from '../plan/link-digest.js'
import {sourceBytes} from '../plan/targets.js'
import type {Output} from '../plan/types.js'
import {type SourceFile, storedEntry} from '../scan/source.js'
import {isHeldWhole} from './limits.js'

/** Up to this size, a file on disk is copied in one piece. */
const TASK_COPY_BYTES = 1024 * 1024
/** Programs often wait, so even a small machine runs a few. */
const LEAST_PROGRAMS = 4

/** What a page is converted for. */
type PageUse = Pick<Page, 'output' | 'isSample'>

export type Bytes = AsyncIterable<Uint8Array>

export async function* bytesOf(chunks: readonly Uint8Array[]): Bytes {
  yield* chunks
}

export async function gather(content: Bytes): Promise<Uint8Array[]> {
  const chunks: Uint8Array[] = []
  for await (const chunk of content) chunks.push(chunk)
  return chunks
}

/** `--move` must not trade a file for an output with nothing in it. */
export class BlankOutput extends TreeferryError {
  constructor() {
    super('CONVERT_FAILED', 'converts to nothing, so it is not moved', {hint: 'Try the same command without --move.'})
  }
}

export interface ConverterOptions {
  job: Job
  trees: readonly Tree[]
  signal: AbortSignal
  /** For Markdown links. */
  names?: OutputNames
  /** For JSONL records. */
  origins?: Origins
  /** Told how far a file that takes long has been read. */
  onProgress?(file: SourceFile, position: number): void
}

/**
 * What each source file becomes: read, converted if it is a page, and passed through `--exec`. It keeps the file's
 * facts in step with what was read, and leaves in its `note` what converting showed.
 */
export class Converter {
  /** How many files to have in hand for every connection and core to stay busy. */
  readonly filesInFlight: number
  /** How many joined outputs share those now. */
  joinsInFlight = 0
  readonly job: Job
  private readonly pool: Pool
  private readonly programs = new Semaphore(Math.max(LEAST_PROGRAMS, os.availableParallelism()))

  constructor(private readonly options: ConverterOptions) {
    const {job, trees, names, signal} = options
    this.job = job
    this.pool = createPool({settings: job.pageSettings, names, signal})
    this.filesInFlight = Math.max(this.pool.capacity, ...trees.map(({concurrency}) => 2 * concurrency))
  }

  close(): Promise<void> {
    return this.pool.close()
  }

  /** Lets threads start ahead of their work. */
  expect(outputs: readonly Output[], dest: Tree): void {
    let [count, bytes] = [0, 0]
    for (const {files} of outputs) {
      for (const file of files) {
        if (file.ahead?.output) continue
        if (!file.page && (files.length > 1 || !this.threadCanOpen(file) || !this.fitsOneTask(file, dest))) continue
        count++
        bytes += file.size ?? 0
      }
    }
    if (count > 0) this.pool.expect(count, bytes)
  }

  expectPages(pages: readonly SourceFile[]): void {
    if (pages.length > 0) this.pool.expect(pages.length, sourceBytes({files: pages}))
  }

  /** An output's content as it is stored. */
  packed(content: Bytes): Bytes {
    return this.job.options.compress ? gzip(content) : content
  }

  /** `offset` is for plain copies only. */
  of(file: SourceFile, output: Output, offset = 0): Bytes {
    const {program, options} = this.job
    const read = file.page ? this.convert(file, output) : this.read(file, offset)
    const content = program ? this.throughProgram(read, file, output) : read
    return options.move && (program || file.page) && file.size !== 0 ? refusingBlank(content) : content
  }

  /** What `--exec-group` makes of all the files of an output. */
  async *ofGroup(output: Output): Bytes {
    const {runOnGroup} = await import('../../convert/exec-group.js')
    const {program, options, layout} = this.job
    const members = output.files.map((file) => {
      if (file.type === 'link') throw new TreeferryError('UNSUPPORTED', `the link ${file.path} cannot go to a program`)
      return {
        systemPath: file.page ? undefined : file.source.tree.can.systemPath?.(file.storedAs ?? file.path),
        path: file.page ? convertedPath(file.path, layout.extension) : file.path,
        mtime: file.mtime,
        content: () => (file.page ? this.convert(file, output) : this.read(file, 0)),
      }
    })
    const env = {TREEFERRY_OUTPUT: output.path, TREEFERRY_PASSWORD: undefined}
    await this.programs.acquire()
    try {
      const content = runOnGroup(program!, members, {env, signal: this.options.signal})
      yield* options.move ? refusingBlank(content) : content
    } finally {
      this.programs.release()
    }
  }

  /** Whether one task of the thread pool can put `file` into `dest`, after {@link fetch}. */
  fitsOneTask(file: SourceFile, dest: Tree): boolean {
    const {program, options} = this.job
    const isAsItComes = !program && options.heading === undefined && !options.compress
    const isDone = file.ahead?.output !== undefined || file.ahead?.error !== undefined
    if (!isAsItComes || isDone || file.type !== 'file' || !dest.can.systemPath) return false
    // A move checks what pages give, and flushes each file, which must not hold up the transfers.
    return file.page || !this.threadCanOpen(file) ? isHeldWhole(file) && !options.move : file.size! <= TASK_COPY_BYTES
  }

  /** Has the thread pool read the file itself, or take `bytes`. With `to`, it also writes the result. */
  async runTask(file: SourceFile, use: PageUse, to?: Task['to'], bytes?: Uint8Array): Promise<TaskResult> {
    const {source, path, contentType, storedAs, template} = file
    const origin = use.isSample ? undefined : await this.options.origins?.of(file)
    const page = file.page
      ? {source: source.index, path, contentType, template, origin, location: source.tree.label, ...use}
      : undefined
    if (page && bytes && this.job.options.convert === 'markdown') {
      const {provider} = source.tree
      Object.assign(page, {
        url: provider.url?.(storedAs ?? path),
        targets: provider.linkTargets?.(storedAs ?? path, bytes),
      })
    }
    if (page) this.checkPageSize(file.size ?? 0)
    const result = await this.pool.run({from: bytes ?? source.tree.can.systemPath!(storedAs ?? path), page, to})
    if (result.read && compareStamps(file, result.read) !== 'same') refresh(file, result.read)
    if (result.metadata?.encodingSource !== 'declared') file.decoding = result.metadata
    const {names} = this.options
    const {links = []} = result
    if (page && names) file.note = {...file.note, links, linkDigest: linkDigest(names, source.index, links)}
    return result
  }

  /** The bytes of a page or a small file, unless a worker thread can read them itself. */
  fetch(file: SourceFile): Promise<Uint8Array> | Uint8Array | undefined {
    return this.threadCanOpen(file) ? undefined : (file.ahead?.page?.() ?? this.readWhole(file))
  }

  showProgress(file: SourceFile, position: number): void {
    this.options.onProgress?.(file, position)
  }

  /** Under `--bwlimit` every read goes through the tree, which keeps the pace. */
  private threadCanOpen({source}: SourceFile): boolean {
    return source.tree.can.systemPath !== undefined && !this.job.options.bwlimit
  }

  /** After SOURCE_CHANGED the file has fresh facts, for another try. */
  private read(file: SourceFile, offset: number): Bytes {
    const {content} = file
    file.content = undefined
    if (content) return bytesOf([content.subarray(offset)])
    const chunks = file.source.tree.read(storedEntry(file), offset, (now) => refresh(file, now))
    return isHeldWhole(file) ? chunks : this.withProgress(chunks, file, offset)
  }

  private async *withProgress(chunks: Bytes, file: SourceFile, position: number): Bytes {
    for await (const chunk of chunks) {
      this.showProgress(file, (position += chunk.length))
      yield chunk
    }
  }

  private async readWhole(file: SourceFile): Promise<Uint8Array> {
    if (file.page) this.checkPageSize(file.size ?? 0)
    const chunks: Uint8Array[] = []
    let size = 0
    for await (const chunk of this.read(file, 0)) {
      size += chunk.length
      if (file.page) this.checkPageSize(size)
      chunks.push(chunk)
    }
    // A view carries all the memory behind it to a thread.
    const isCompact = chunks.length === 1 && chunks[0]!.buffer.byteLength <= size + Buffer.poolSize
    return isCompact ? chunks[0]! : Buffer.concat(chunks)
  }

  private async *convert(file: SourceFile, output: Output): Bytes {
    if (file.ahead?.error) throw file.ahead.error
    const made = file.ahead?.output?.()
    const {bytes, metadata} = made
      ? {bytes: made, metadata: file.ahead!.metadata}
      : await this.runTask(file, {output: output.path}, undefined, await this.fetch(file))
    if (this.job.options.move && metadata?.blank && file.size !== 0) throw new BlankOutput()
    yield bytes!
  }

  private async *throughProgram(content: Bytes, file: SourceFile, output: Output): Bytes {
    const {runProgram} = await import('../../convert/exec.js')
    const env = {
      TREEFERRY_PATH: file.path,
      TREEFERRY_NAME: nameOf(file.path),
      TREEFERRY_SOURCE: file.source.tree.label,
      TREEFERRY_OUTPUT: output.path,
      TREEFERRY_PASSWORD: undefined,
    }
    await this.programs.acquire()
    try {
      yield* runProgram(this.job.program!, content, {env, signal: this.options.signal})
    } finally {
      this.programs.release()
    }
  }

  private checkPageSize(size: number): void {
    const limit = this.job.pageSettings!.maxPageSize
    if (size > limit) throw pageTooLarge(limit)
  }
}

function refresh(file: SourceFile, {size, mtime, mtimePrecision, version}: Facts): void {
  Object.assign(file, {size, mtime, mtimePrecision, version})
}

/** Passes nothing on until there is more than white space. */
async function* refusingBlank(content: Bytes): Bytes {
  let held: Uint8Array[] | undefined = []
  for await (const chunk of content) {
    if (held && chunk.every((byte) => byte === 0x20 || (byte >= 0x09 && byte <= 0x0d))) held.push(chunk)
    else {
      yield* [...(held ?? []), chunk]
      held = undefined
    }
  }
  if (held) throw new BlankOutput()
}
