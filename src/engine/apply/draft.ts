import {type ErrorCode, toTreeferryError, TreeferryError} from '../../errors.js'
import type {Output} from '../plan/types.js'
import type {Run} from '../prepare.js'
import {shownPath, type SourceFile} from '../source.js'
import {type Bytes, bytesOf, type Contents, gather} from './contents.js'
import {BYTES_IN_FLIGHT, isHeldWhole, weightOf} from './workload.js'

/** Faults of the page itself. Waiting would not mend them, so a joined file goes on without that member. */
export const PAGE_FAULTS: readonly ErrorCode[] = ['NOT_HTML', 'TOO_LARGE', 'CONVERT_FAILED']
const TRIES_WHILE_CHANGING = 3
const NEWLINE = 0x0a

type Fetched = {chunks: Uint8Array[]} | {error: unknown}

/** The content of one output, which can be made again for each try, and what went wrong on the source's side. */
export class Draft {
  /** The members that the last try left out. */
  readonly omitted = new Map<SourceFile, TreeferryError>()
  /** Set when the last try failed for a source file, and not for DEST. */
  culprit?: SourceFile

  constructor(
    private readonly run: Run,
    private readonly contents: Contents,
    readonly output: Output,
  ) {}

  /** Tries again, with fresh facts, while a source changes under `work`. */
  async whileChanging<T>(work: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await work()
      } catch (error) {
        if (tries === TRIES_WHILE_CHANGING || toTreeferryError(error).code !== 'SOURCE_CHANGED') throw error
      }
    }
  }

  /** `offset` is for plain copies only. */
  async *content(offset = 0): Bytes {
    const {output, run, contents} = this
    const {files} = output
    this.culprit = undefined
    this.omitted.clear()
    const readAhead = files.length > 1 ? new ReadAhead(contents, output) : undefined
    let endsLine = true
    try {
      for (const file of files) {
        try {
          if (readAhead && file.type === 'link')
            throw new TreeferryError('NOT_HTML', 'a link cannot be joined to other files')
          const fetched = await readAhead?.next(file)
          if (fetched && 'error' in fetched) throw fetched.error
          const heading = run.job.layout.headingFor(file)
          if (heading !== undefined) yield Buffer.from(endsLine ? heading : `\n${heading}`)
          endsLine ||= heading !== undefined
          for await (const chunk of fetched ? bytesOf(fetched.chunks) : contents.of(file, output, offset)) {
            if (chunk.length > 0) endsLine = chunk.at(-1) === NEWLINE
            yield chunk
          }
          if (readAhead) contents.showProgress(file, Infinity)
        } catch (thrown) {
          const error = toTreeferryError(thrown)
          const canGoOn = (file.page || file.type === 'link') && PAGE_FAULTS.includes(error.code)
          if (!canGoOn || this.omitted.size === files.length - 1) {
            this.culprit = file
            throw error
          }
          this.omitted.set(file, error)
        }
      }
    } finally {
      await readAhead?.settled()
    }
  }

  reportOmissions(): void {
    for (const [file, error] of this.omitted) this.run.session.reporter.fail(shownPath(file), error)
  }

  reportFailure(thrown: unknown): void {
    const {path, files} = this.output
    const error = toTreeferryError(thrown)
    const joined = files.length > 1 ? `, so ${path} was not written` : ''
    const message = this.culprit ? `${error.message}${joined}` : `cannot write to DEST: ${error.message}`
    this.reportOmissions()
    this.run.session.reporter.fail(shownPath(this.culprit ?? files[0]!), error.with({message}))
  }
}

/** Fetches the next members of a joined file while earlier ones are written. */
class ReadAhead {
  private readonly pending = new Map<SourceFile, Promise<Fetched>>()
  private started = 0
  private weight = 0

  constructor(
    private readonly contents: Contents,
    private readonly output: Output,
  ) {}

  /** Undefined for a file that is too large to hold, which the caller streams. */
  next(file: SourceFile): Promise<Fetched> | undefined {
    this.fill()
    const fetched = this.pending.get(file)
    if (this.pending.delete(file)) this.weight = this.pending.size === 0 ? 0 : this.weight - weightOf(file)
    return fetched
  }

  async settled(): Promise<void> {
    await Promise.all(this.pending.values())
  }

  private fill(): void {
    const {contents, output, pending} = this
    const {filesInFlight, joinsInFlight} = contents
    const hasRoom = (): boolean =>
      pending.size < filesInFlight / joinsInFlight && this.weight < BYTES_IN_FLIGHT / 2 / joinsInFlight
    while (this.started < output.files.length && hasRoom()) {
      const file = output.files[this.started++]!
      if (file.type === 'link' || !isHeldWhole(file)) continue
      this.weight += weightOf(file)
      const fetching = gather(contents.of(file, output))
      pending.set(
        file,
        fetching.then(
          (chunks) => ({chunks}),
          (error: unknown) => ({error}),
        ),
      )
    }
  }
}
