import type {LeftOutPage} from '../../api.js'
import {forEachLimited, Semaphore} from '../../concurrency.js'
import type {SampledPage} from '../../convert/corpus/sample.js'
import type {TextFacts} from '../../convert/corpus/steps.js'
import {toTreeferryError} from '../../errors.js'
import type {Stamp} from '../../providers/facts.js'
import type {SourceFile} from '../scan/source.js'
import {whileChanging} from '../write/content.js'
import type {Converter} from '../write/converter.js'
import {BYTES_IN_FLIGHT, weightOfOutput} from '../write/limits.js'
import type {PageStore} from './store.js'

/** What converting a page showed, and the stamp that the page had then. */
export interface PageNote extends Stamp, TextFacts {
  path: string
  /** Of its output. */
  bytes: number
  /** `kept` is a path below the same source. */
  leftOut?: Omit<LeftOutPage, 'path'>
}

/**
 * Converts pages ahead of the plan. What it read or made is left on the file for the write stage, and so is a failure,
 * which that stage reports as it does any other.
 */
export class PageReader {
  /** Shared by all groups in flight. */
  private readonly room = new Semaphore(BYTES_IN_FLIGHT)

  constructor(
    private readonly converter: Converter,
    private readonly signal: AbortSignal,
  ) {}

  async sample(files: readonly SourceFile[], store: PageStore): Promise<SampledPage[]> {
    const sample: SampledPage[] = []
    await this.forEach(files, async (file) => {
      const bytes = await this.converter.fetch(file)
      file.ahead = {page: bytes && store.put(bytes)}
      sample.push((await this.converter.runTask(file, {output: '', isSample: true}, undefined, bytes)).sample!)
    })
    return sample
  }

  /** Without a `store`, the outputs are not kept. */
  async measure(files: readonly SourceFile[], store?: PageStore): Promise<Map<SourceFile, PageNote>> {
    const notes = new Map<SourceFile, PageNote>()
    await this.forEach(files, async (file) => {
      const page = await this.converter.fetch(file)
      const {bytes, metadata, text} = await this.converter.runTask(file, {output: ''}, undefined, page)
      const {path, size, mtime, mtimePrecision, version} = file
      notes.set(file, {path, size, mtime, mtimePrecision, version, bytes: bytes!.length, ...text})
      if (store) file.ahead = {output: store.put(bytes!), metadata}
    })
    return notes
  }

  private forEach(files: readonly SourceFile[], work: (file: SourceFile) => Promise<void>): Promise<void> {
    const {converter, signal} = this
    const weigh = (file: SourceFile): number => weightOfOutput({wanted: '', files: [file]}, converter.filesInFlight)
    const readable = files.filter(({ahead}) => !ahead?.error)
    converter.expectPages(readable)
    return forEachLimited(readable, {capacity: this.room, weigh, signal}, (file) =>
      whileChanging(() => work(file)).catch((thrown: unknown) => {
        const error = toTreeferryError(thrown)
        if (error.code === 'INTERRUPTED') throw error
        // It has had its retries.
        file.ahead = {error: error.with({transient: false})}
      }),
    )
  }
}
