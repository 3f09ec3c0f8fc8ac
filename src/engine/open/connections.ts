import {setMaxListeners} from 'node:events'
import type {Location, RunEvent, RunOptions, SyncOptions} from '../../api.js'
import {interrupted, locationError, toTreeferryError, TreeferryError, usageError} from '../../errors.js'
import {netContext} from '../../net/context.js'
import {Logins} from '../../net/logins.js'
import {checkOptions, withDefaults} from '../../options/index.js'
import type {Facts, OpenContext, Provider} from '../../providers/provider.js'
import {findProvider} from '../../providers/registry.js'
import {DEFAULT_RETRIES, Retrier, type RetryOptions} from '../../net/retry.js'
import {withoutPassword} from '../../net/server-url.js'
import {createThrottle, type Throttle} from '../../net/throttle.js'
import {Tree} from '../../providers/tree.js'
import {RunningTotals} from '../report/ending.js'
import {Reporter} from '../report/reporter.js'

/** How long after an interruption a destination may still take to remove its temporary files. */
const TIDY_UP_MS = 1500

/** What a command tells a provider about its purpose. */
export type Purpose = Pick<OpenContext, 'role'> &
  Partial<Pick<OpenContext, 'wants' | 'pagesOnly' | 'willRead' | 'memo' | 'stateDirectory' | 'allowEmpty'>>

export interface Opened {
  tree: Tree
  /** Undefined if the root does not exist. */
  root: Facts | undefined
}

/** The connections, logins and messages of one run. */
export class Connections {
  readonly reporter: Reporter
  readonly totals = new RunningTotals()
  /** Its reason is always an INTERRUPTED error. */
  readonly signal: AbortSignal
  /** Set once there may be temporary files to remove. */
  tidiesUp = false
  private readonly controller = new AbortController()
  private readonly destinations = new AbortController()
  private readonly logins: Logins
  private readonly throttle?: Throttle
  private readonly retry: RetryOptions
  private readonly opened: Provider[] = []
  private anonymousProviders = 0
  private tidyingUp?: NodeJS.Timeout

  private constructor(private options: RunOptions) {
    this.signal = this.controller.signal
    setMaxListeners(0, this.signal, this.destinations.signal)
    this.logins = new Logins({...options, signal: this.signal})
    this.reporter = new Reporter(
      (event) => this.tell(event),
      (text) => this.logins.hide(text),
    )
    this.throttle = options.bwlimit ? createThrottle(options.bwlimit, this.signal) : undefined
    this.retry = {
      retries: options.retries ?? DEFAULT_RETRIES,
      signal: this.signal,
      debug: (text) => this.reporter.debug(text),
    }
  }

  /** Closes all that `work` opened, and rejects only with a TreeferryError. */
  static async run<T>(options: RunOptions, work: (connections: Connections) => Promise<T>): Promise<T> {
    checkOptions(options, options.providers)
    const connections = new Connections(options)
    const interrupt = (): void => connections.interrupt(interrupted())
    options.signal?.addEventListener('abort', interrupt)
    try {
      if (options.signal?.aborted) throw interrupted()
      const result = await work(connections)
      connections.signal.throwIfAborted()
      return result
    } catch (thrown) {
      throw connections.failureOf(thrown)
    } finally {
      options.signal?.removeEventListener('abort', interrupt)
      await Promise.allSettled(connections.opened.map(async (provider) => provider.close()))
      clearTimeout(connections.tidyingUp)
    }
  }

  /** What the run rejects with, given that `thrown` ended it. It shows no password. */
  failureOf(thrown: unknown): TreeferryError {
    const error = toTreeferryError(this.signal.aborted ? this.signal.reason : thrown)
    const message = this.logins.hide(error.message)
    return message === error.message ? error : error.with({message, cause: undefined})
  }

  /** Changes the options of the providers that are opened from now on. */
  amend(options: RunOptions): void {
    this.options = {...this.options, ...options}
  }

  /** Finds out what a location is, and lets go of it, since a server may allow only one login. */
  async peek(location: Location, role: Purpose['role']): Promise<Opened> {
    const opened = await this.open(location, {role, willRead: false, mayBeFile: true})
    await this.close(opened.tree)
    return opened
  }

  /** Leaves open a provider that the caller gave. */
  async close({provider}: Tree): Promise<void> {
    const at = this.opened.indexOf(provider)
    if (at >= 0) await Promise.allSettled([this.opened.splice(at, 1)[0]!.close()])
  }

  /** Refuses an unknown scheme, or a read-only one that would be changed, without connecting. */
  checkLocation(location: Location, changedBy?: string): void {
    const isText = typeof location === 'string'
    if (!isText && !isProvider(location))
      throw usageError('each SOURCE and DEST must be a string, or a provider with list and read')
    const writable = isText ? findProvider(location, this.options.providers).writable : location.writer !== undefined
    if (changedBy && !writable) {
      throw usageError(
        `${isText ? withoutPassword(location) : (location.id ?? 'the provider')} is read-only, so ${changedBy}`,
      )
    }
  }

  /** A source must exist. A destination may be missing, but not a file. */
  async open(location: Location, {mayBeFile, ...purpose}: Purpose & {mayBeFile?: boolean}): Promise<Opened> {
    const isText = typeof location === 'string'
    const label = isText ? withoutPassword(location) : (location.id ?? `provider ${++this.anonymousProviders}`)
    try {
      const provider = isText ? await this.connect(location, purpose) : location
      const tree = new Tree(provider, {
        ...this.retry,
        label,
        connections: this.options.connections,
        throttle: this.throttle,
        needsTimes: goesByTime(this.options),
        note: (message) => this.reporter.note(message),
      })
      const root = provider.stat ? await tree.stat('') : {type: 'directory' as const}
      if (purpose.role === 'destination') {
        if (root && root.type !== 'directory' && !(mayBeFile && root.type === 'file'))
          throw usageError(`${label} is a file, and DEST must be a directory`)
      } else if (!root) throw new TreeferryError('NOT_FOUND', 'no such file or directory')
      else if (root.type === 'other') throw new TreeferryError('SPECIAL_FILE', 'neither a file nor a directory')
      return {tree, root}
    } catch (thrown) {
      throw locationError(label, thrown)
    }
  }

  private interrupt(reason: TreeferryError): void {
    this.controller.abort(reason)
    this.tidyingUp ??= setTimeout(() => this.destinations.abort(reason), this.tidiesUp ? TIDY_UP_MS : 0)
  }

  /** A listener that throws stops the run, and is never taken for the failure of a file. */
  private tell(event: RunEvent): void {
    try {
      this.totals.count(event)
      this.options.onEvent?.(event)
    } catch (cause) {
      this.interrupt(interrupted().with({message: `onEvent threw: ${toTreeferryError(cause).message}`, cause}))
    }
  }

  private async connect(location: string, purpose: Purpose): Promise<Provider> {
    const {options, reporter} = this
    const definition = findProvider(location, options.providers)
    const context: OpenContext = {
      ...netContext({
        options: withDefaults(options, options.providers),
        signal: purpose.role === 'destination' ? this.destinations.signal : this.signal,
        logins: this.logins,
        throttle: this.throttle,
        debug: (message) => reporter.debug(message),
      }),
      prompter: options.prompter,
      wants: () => true,
      pagesOnly: false,
      willRead: true,
      memo: {load: async () => undefined, save: async () => {}},
      discovered: (bytes) => reporter.discovered(bytes),
      note: (message) => reporter.note(message),
      ...purpose,
    }
    const provider = await new Retrier(this.retry).run(async () => {
      try {
        return await definition.open(location, context)
      } catch (thrown) {
        // A server that never answered is most likely mistyped or off, and the user should hear so at once.
        const error = toTreeferryError(thrown)
        throw error.code === 'UNREACHABLE' || error.code === 'TIMEOUT' ? error.with({transient: false}) : error
      }
    })
    if (!isProvider(provider)) throw new TreeferryError('UNSUPPORTED', 'its plugin gave no provider with list and read')
    this.opened.push(provider)
    return provider
  }
}

function goesByTime({newerThan, olderThan, layout, heading}: SyncOptions): boolean {
  return (newerThan ?? olderThan) !== undefined || [layout, heading].some((template) => template?.includes('mtime'))
}

function isProvider(value: Partial<Provider> | undefined): boolean {
  return typeof value?.list === 'function' && typeof value.read === 'function'
}
