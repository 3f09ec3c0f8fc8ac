import {Semaphore} from '../concurrency.js'
import {toTreeferryError, TreeferryError} from '../errors.js'
import {isSafeName, joinPath, nameOf} from '../paths.js'
import {type Abilities, abilitiesOf} from './abilities.js'
import {Downloader} from './download.js'
import {compareStamps} from './facts.js'
import type {Entry, Facts, FileEntry, Listing, Provider, Writer} from './provider.js'
import {Retrier, type RetryOptions} from '../net/retry.js'
import type {Throttle} from '../net/throttle.js'

const DEFAULT_CONCURRENCY = 8
const IS_WINDOWS = process.platform === 'win32'
const TYPES: readonly Facts['type'][] = ['file', 'directory', 'link', 'other']
/** Under --bwlimit, content is passed on in pieces no larger than this. */
const PACED_CHUNK_BYTES = 32 * 1024

export interface TreeOptions extends RetryOptions {
  /** For messages. Holds no password. */
  label: string
  connections?: number
  throttle?: Throttle
  note?: (message: string) => void
  /** Listings must have the times that files were modified, even where each costs a request. */
  needsTimes?: boolean
}

function isEntry({name, type}: Entry): boolean {
  return typeof name === 'string' && TYPES.includes(type)
}

function isSafe({name}: Entry): boolean {
  return isSafeName(name) && !(IS_WINDOWS && name.includes('\\'))
}

/** The one place where listed names are checked. A listing with a name that cannot be used is not complete. */
function withSafeNames({entries, problems = []}: Listing): Required<Listing> {
  if (!Array.isArray(entries) || !entries.every(isEntry)) {
    throw new TreeferryError(
      'UNSUPPORTED',
      `a provider must list {entries: [{name, type}]}, with a type of ${TYPES.join(', ')}`,
    )
  }
  if (entries.every(isSafe)) return {entries, problems}
  const refused = entries
    .filter((entry) => !isSafe(entry) && entry.name !== '.' && entry.name !== '..')
    .map(({name}) => ({
      code: 'UNSAFE_NAME' as const,
      message: `the listing has the unsafe name ${JSON.stringify(name)}`,
    }))
  return {entries: entries.filter(isSafe), problems: [...problems, ...refused]}
}

/** A provider with what each one gets for free: retries, resuming, limits, and checks on names and byte counts. */
export class Tree {
  readonly id: string
  readonly name: string
  readonly label: string
  readonly can: Abilities
  readonly retrier: Retrier
  readonly debug: (message: string) => void
  private readonly note: (message: string) => void
  private readonly noted = new Set<string>()
  private readonly downloader = new Downloader(this)
  private readonly connections: number
  private readonly slots: Semaphore
  private readonly throttle?: Throttle
  private readonly asksTimes: boolean

  constructor(
    readonly provider: Provider,
    options: TreeOptions,
  ) {
    this.label = options.label
    this.note = options.note ?? options.debug
    this.debug = options.debug
    this.id = provider.id ?? options.label.replace(/(?<=[^/:])\/+$/, '')
    this.name = provider.name ?? nameOf(this.id).replace(/^.*[:@](?=.*\D)/, '')
    this.connections = options.connections ?? DEFAULT_CONCURRENCY
    this.can = abilitiesOf(provider)
    this.retrier = new Retrier(options, this.concurrency)
    this.slots = new Semaphore(this.concurrency)
    this.throttle = provider.throttlesItself ? undefined : options.throttle
    this.asksTimes = Boolean(options.needsTimes && provider.modifiedTime)
  }

  /** How many calls are worth making at once. A provider may lower it once it has answered for its root. */
  get concurrency(): number {
    return this.provider.concurrency ?? this.connections
  }

  async list(dir: string): Promise<Required<Listing>> {
    const listing = withSafeNames(await this.call(() => this.provider.list(dir)))
    if (!this.asksTimes) return listing
    const timed = listing.entries.map((entry) => this.inTurn(() => this.askTime(entry, joinPath(dir, entry.name))))
    return {...listing, entries: await Promise.all(timed)}
  }

  /** Also undefined when the provider cannot stat. */
  async stat(path: string): Promise<Facts | undefined> {
    const facts = this.provider.stat && (await this.call(() => this.provider.stat!(path)))
    return facts && this.asksTimes ? this.askTime(facts, path) : facts
  }

  /** Where a listing shows only when a file arrived, the file with the time that it was modified. */
  async withModifiedTime(file: FileEntry): Promise<FileEntry> {
    return this.asksTimes ? file : this.askTime(file, file.path)
  }

  /** One call to the provider, in its turn and with retries. */
  call<T>(work: () => Promise<T>): Promise<T> {
    return this.retrier.run(() => this.callOnce(work))
  }

  callOnce<T>(work: () => Promise<T>): Promise<T> {
    return this.slots.run(() => {
      this.retrier.beforeTry()
      return work()
    })
  }

  /** For the last step of a change, which is worth making even after an interruption. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.slots.run(work)
  }

  change<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.call(() => work(this.writer))
  }

  get writer(): Writer {
    if (!this.provider.writer) throw new TreeferryError('USAGE', `${this.label} is read-only`)
    return this.provider.writer
  }

  /** A file that is already gone is no error: a retry may follow a removal whose reply was lost. */
  async remove(path: string): Promise<void> {
    try {
      await this.change((writer) => writer.remove(path))
    } catch (error) {
      if (toTreeferryError(error).code !== 'NOT_FOUND') throw error
    }
  }

  /** One try, even after an interruption, and never an error: the next run removes what stays. False if it is forbidden. */
  async discard(path: string): Promise<boolean> {
    return this.writer.remove(path).then(
      () => true,
      (error: unknown) => !['DENIED', 'UNSUPPORTED'].includes(toTreeferryError(error).code),
    )
  }

  /** Tells the user of a guarantee that this tree weakens, the first time that `subject` comes up. */
  noteOnce(subject: string, message: string): void {
    if (!this.noted.has(subject)) this.note(message)
    this.noted.add(subject)
  }

  /** One try, outside the queue of calls. */
  async rename(from: string, to: string): Promise<void> {
    if (!this.writer.rename) throw new TreeferryError('UNSUPPORTED', `${this.label} cannot rename`)
    return this.writer.rename(from, to)
  }

  /**
   * Ends without an error only if what it yielded is good, so nothing needs checking afterwards: the whole of `file`, or
   * the start of a log that keeps growing. Before it rejects with SOURCE_CHANGED, `onChange` gets the facts for another try.
   */
  read(file: FileEntry, start = 0, onChange?: (now: Facts) => void): AsyncGenerator<Uint8Array> {
    return this.downloader.read(file, start, onChange)
  }

  /** Whether the file is still as `file` describes it. */
  async compareNow(file: FileEntry): Promise<'same' | 'changed' | 'unknown'> {
    if (!this.provider.stat) return 'unknown'
    const now = await this.stat(file.path)
    return now?.type === 'file' ? compareStamps(file, now) : 'changed'
  }

  /** Takes no turn, since the caller may be reading the file in one. */
  private async askTime<T extends Facts>(facts: T, path: string): Promise<T> {
    const {provider} = this
    if (!provider.modifiedTime || facts.type !== 'file') return facts
    const mtime = await this.retrier.run(() => provider.modifiedTime!({...facts, path}))
    return mtime === undefined ? facts : {...facts, mtime, mtimePrecision: 1}
  }

  /** One try, with no check of what comes. */
  async *readOnce(file: FileEntry, offset: number): AsyncGenerator<Uint8Array> {
    await this.slots.acquire()
    try {
      this.retrier.beforeTry()
      let toSkip = this.provider.readsFromOffset ? 0 : offset
      for await (const whole of this.provider.read(file, {offset: offset - toSkip})) {
        this.retrier.beforeTry()
        const chunk = toSkip > 0 ? whole.subarray(toSkip) : whole
        toSkip = Math.max(0, toSkip - whole.length)
        if (this.throttle) yield* paced(chunk, this.throttle)
        else if (chunk.length > 0) yield chunk
      }
    } finally {
      this.slots.release()
    }
  }
}

async function* paced(chunk: Uint8Array, throttle: Throttle): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < chunk.length; at += PACED_CHUNK_BYTES) {
    const piece = chunk.subarray(at, at + PACED_CHUNK_BYTES)
    await throttle(piece.length)
    yield piece
  }
}
