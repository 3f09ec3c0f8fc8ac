import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import {shortDigest} from '../../digest.js'
import {rethrowInterruption, toTreeferryError, TreeferryError, usageError, withContext} from '../../errors.js'
import type {Shard} from '../../layout/shard.js'
import {STATE_DIRECTORY} from '../../own-names.js'
import {writeWholeFile} from '../../providers/local/whole-file.js'
import type {OpenContext} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import {ledgerNamesIn} from './files.js'
import {Ledger, type LedgerOptions} from './ledger.js'
import {lock, type LockStore, locksOnDisk} from './lock.js'
import {RemoteLedger, SHARED_MARK} from './remote.js'

/** In a directory given to `--ledger`: a digest of the DEST that it serves. */
const OWNER_FILE = 'dest'
/** In the user's state directory: the `--ledger DIR` that a DEST last had. */
const POINTER_FILE = 'kept-in'
/** How many ledgers of other addresses are tried for a DEST that has none. */
const RECENT_LEDGERS = 8

export interface StateOptions {
  /** `--ledger`. */
  ledger?: string
  shard?: Shard
  dryRun: boolean
  destExists: boolean
  signal: AbortSignal
  /** Whether a ledger that is kept for another address describes this DEST. */
  describesDest(ledger: Ledger): Promise<boolean>
}

/** What to do, last first, when a run lets go of DEST. */
type Undo = (() => void | Promise<void>)[]

function userStateDirectory(): string {
  const base = process.env.XDG_STATE_HOME || process.env.LOCALAPPDATA || path.join(os.homedir(), '.local', 'state')
  return path.resolve(base, 'treeferry')
}

/** Where one DEST's ledger, locks and memos are kept. Nothing is written there until it is locked. */
export class State {
  /** On this machine. */
  readonly dir: string
  /** `dir` is DEST's own `.treeferry`. */
  readonly isInDest: boolean
  /** Files of format 1 that the migration could not read in full. */
  damagedBefore: string[] = []
  private readonly usualDir: string
  private readonly destDigest: string
  private readonly pointer: string
  private otherDests?: ReadonlySet<string>
  private remote?: RemoteLedger
  /** Where the ledger is read from. */
  private ledgerDir: string
  private isLocked = false
  private readonly unsaved = new Map<string, string | readonly Uint8Array[]>()

  constructor(
    private readonly dest: Tree,
    private readonly options: StateOptions,
  ) {
    const inDest = dest.can.systemPath?.(STATE_DIRECTORY)
    this.destDigest = shortDigest(24, dest.id)
    this.pointer = path.join(userStateDirectory(), this.destDigest, POINTER_FILE)
    this.usualDir = inDest ?? path.join(userStateDirectory(), this.destDigest)
    this.ledgerDir = this.dir = this.chosenDir() ?? this.usualDir
    this.isInDest = this.dir === inDest
    if (this.isInDest && fs.lstatSync(this.dir, {throwIfNoEntry: false})?.isDirectory() === false) {
      throw new TreeferryError('BAD_LEDGER', `${this.dir} is a file or a link, and must be a directory`)
    }
    if (options.ledger === 'dest' && dest.writer.commit)
      throw usageError('--ledger dest cannot be used with an archive')
  }

  /** Calls `work` with the ledger in reach, and unless this is a dry run, with DEST locked. */
  async use<T>(work: () => Promise<T>): Promise<T> {
    const undo: Undo = []
    try {
      await this.enter(undo).catch((thrown: unknown) => {
        const error = toTreeferryError(thrown)
        throw error.cause ? withContext(`cannot use the ledger of ${this.dest.label}`, error) : error
      })
      return await work()
    } finally {
      this.isLocked = false
      for (const step of undo.reverse()) await step()
    }
  }

  /** The caller closes it. */
  openLedger(options: Pick<LedgerOptions, 'everyShard' | 'readOnly'> = {}): Ledger {
    const {remote} = this
    return new Ledger(this.ledgerDir, {
      shard: this.options.shard,
      readOnly: this.options.dryRun,
      isPublic: remote !== undefined || this.options.ledger === 'dest',
      publish: remote && ((lines) => remote.publish(lines)),
      ...options,
    })
  }

  /** Where the records of runs are kept: on this machine, and with a ledger on a server, there too. */
  get runStores(): LockStore[] {
    const write = async (name: string, text: string): Promise<void> => saveMemo(path.join(this.dir, name), text)
    const isPublic = this.isInDest && this.options.ledger === 'dest'
    return [{...locksOnDisk(this.dir), isPublic, write}, this.remote ?? []].flat()
  }

  get isOnServer(): boolean {
    return this.remote !== undefined
  }

  /** Whether a directory of a DEST on a server is a DEST itself, which this machine keeps a ledger for. */
  isOtherDest(dir: string): boolean {
    this.otherDests ??= new Set(
      this.dest.can.systemPath ? [] : ledgerDirsIn(userStateDirectory()).map((one) => path.basename(one)),
    )
    return this.otherDests.size > 0 && this.otherDests.has(shortDigest(24, `${this.dest.id.replace(/\/$/, '')}/${dir}`))
  }

  /** The last step of a run that may have changed the ledger. */
  async store(ledger: Ledger): Promise<void> {
    await ledger.compact()
    await this.remote?.upload()
    ledger.check()
  }

  /** Text that only saves time, so a failure to read or write it is passed over. */
  memo(...key: unknown[]): OpenContext['memo'] {
    const file = this.pathFor('memo', ...key)
    return {
      load: () => fs.promises.readFile(file, 'utf8').catch(() => undefined),
      save: async (text) => void (this.isLocked ? saveMemo(file, text) : this.unsaved.set(file, text)),
    }
  }

  /** A name beside the ledger that is this shard's own, and the same in every run. */
  pathFor(kind: string, ...key: unknown[]): string {
    return path.join(this.dir, `${kind}-${shortDigest(16, this.options.shard?.label, ...key)}`)
  }

  /** A directory that already serves another DEST gets a subdirectory for this one. */
  private chosenDir(): string | undefined {
    const {ledger} = this.options
    if (ledger === 'dest') return undefined
    const dir = ledger ?? textOf(this.pointer)
    const owner = dir && textOf(path.resolve(dir, OWNER_FILE))
    if (ledger === undefined) return owner === this.destDigest && this.options.destExists ? dir : undefined
    return path.resolve(ledger, owner === undefined || owner === this.destDigest ? '' : this.destDigest)
  }

  /** So that a run that forgets `--ledger DIR` does not take the outputs for someone else's. */
  private rememberDir(): void {
    const isElsewhere = this.dir !== this.usualDir
    if (isElsewhere) fs.writeFileSync(path.join(this.dir, OWNER_FILE), this.destDigest)
    try {
      if (!isElsewhere) return fs.rmSync(this.pointer, {force: true})
      fs.mkdirSync(path.dirname(this.pointer), {recursive: true})
      saveMemo(this.pointer, this.dir)
    } catch {
      // A user with no home of their own has to give the flag each time.
    }
  }

  private async enter(undo: Undo): Promise<void> {
    const {dest, options} = this
    const {shard, dryRun, destExists, signal} = options
    // A scheduler may start a killed shard again on another machine, and nobody is there to try once more.
    const waitsFor = shard && 'silent'
    const onSilence = (message: string): void => dest.noteOnce('lock', message)
    const locking = {purpose: 'lock', label: dest.label, shard, waitsFor, signal, onSilence} as const
    if (!dryRun) {
      // A DEST on disk is locked in itself too, whichever ledger a run uses.
      for (const dir of new Set([this.usualDir, this.dir])) {
        fs.mkdirSync(dir, {recursive: true})
        undo.push(await lock(locksOnDisk(dir), locking))
      }
      this.rememberDir()
      this.isLocked = true
      for (const [file, text] of this.unsaved) saveMemo(file, text)
    }
    if (await this.isKeptOnServer()) {
      const remote = (this.remote = new RemoteLedger(dest))
      this.ledgerDir = remote.dir
      undo.push(() => remote.close())
      if (!dryRun) undo.push(await remote.create().then(() => lock(remote, locking)))
      if (destExists) await remote.download()
    }
    if (destExists && ledgerNamesIn(this.ledgerDir).length === 0) await this.inherit(undo)
    if (dryRun) return
    await this.migrate()
    await this.remote?.upload()
  }

  private async isKeptOnServer(): Promise<boolean> {
    const {dest, options} = this
    if (dest.can.systemPath || dest.writer.commit) return false
    if (options.ledger !== undefined || !options.destExists) return options.ledger === 'dest'
    return (await dest.stat(`${STATE_DIRECTORY}/${SHARED_MARK}`).catch(() => undefined))?.type === 'file'
  }

  /** Starts from the ledger that DEST had in another place, or under another address. */
  private async inherit(undo: Undo): Promise<void> {
    const earlier = ledgerNamesIn(this.usualDir).length > 0 ? this.usualDir : await this.findElsewhere(undo)
    if (earlier === undefined) return
    if (this.options.dryRun) return void (this.ledgerDir = earlier)
    for (const name of ledgerNamesIn(earlier)) {
      const copy = path.join(this.ledgerDir, name)
      fs.copyFileSync(path.join(earlier, name), `${copy}.${process.pid}`)
      fs.renameSync(`${copy}.${process.pid}`, copy)
    }
  }

  private async findElsewhere(undo: Undo): Promise<string | undefined> {
    const {dest, options} = this
    const {ledger = 'dest'} = options
    const changedAt = (dir: string): number => fs.statSync(dir, {throwIfNoEntry: false})?.mtimeMs ?? 0
    const dirs = ledgerDirsIn(ledger === 'dest' ? userStateDirectory() : path.resolve(ledger))
    dirs.sort((a, b) => changedAt(b) - changedAt(a))
    if (!dest.can.systemPath && !this.remote && (await dest.stat(STATE_DIRECTORY).catch(() => undefined))) {
      // A DEST that was filled on disk has its ledger in itself.
      const left = new RemoteLedger(dest)
      undo.push(() => left.close())
      await left.download().then(
        () => dirs.unshift(left.dir),
        () => {},
      )
    }
    for (const dir of dirs.slice(0, RECENT_LEDGERS)) {
      let other: Ledger | undefined
      try {
        other = new Ledger(dir, {readOnly: true})
        if (await this.options.describesDest(other)) return dir
      } catch (error) {
        rethrowInterruption(error)
      } finally {
        other?.close()
      }
    }
  }

  /** Shards that start together take turns, and all but the first find the work done. */
  private async migrate(): Promise<void> {
    if (!Ledger.needsMigration(this.ledgerDir)) return
    const waiting = {
      purpose: 'migration',
      label: this.dest.label,
      waitsFor: 'any',
      signal: this.options.signal,
    } as const
    const unlock = await lock(this.remote ?? locksOnDisk(this.dir), waiting)
    const ledger = this.openLedger({everyShard: true})
    try {
      if (Ledger.needsMigration(this.ledgerDir)) await ledger.migrate()
      this.damagedBefore = [...ledger.damaged]
    } finally {
      ledger.close()
      await unlock()
    }
  }
}

/** `root` and its subdirectories for single DESTs, as far as they hold a ledger. */
function ledgerDirsIn(root: string): string[] {
  const names = fs.existsSync(root) ? fs.readdirSync(root) : []
  const below = names.filter((name) => /^[\da-f]{24}$/.test(name)).map((name) => path.join(root, name))
  return [root, ...below].filter((dir) => ledgerNamesIn(dir).length > 0)
}

function textOf(file: string): string | undefined {
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined
}

function saveMemo(file: string, text: string | readonly Uint8Array[]): void {
  try {
    writeWholeFile(text, {path: file, temporaryPath: `${file}.new`})
  } catch {
    fs.rmSync(file, {force: true})
  }
}
