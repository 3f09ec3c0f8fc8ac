import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {shortDigest} from '../../digest.js'
import {TreeferryError} from '../../errors.js'
import {type Shard, shardsOverlap} from '../../layout/shard.js'
import {getOrAdd} from '../../maps.js'

// Our own: proper-lockfile knows neither shards nor servers, and after a kill it blocks until its lock has aged.

const HEARTBEAT_MS = 10_000
/** For a run on another machine, whose process cannot be looked up. */
const SILENT_WHEN_DEAD_MS = 120_000
/** A lock is empty for an instant while it is written, and for good if the run was killed in that instant. */
const EMPTY_WHEN_DEAD_MS = 100
const ATTEMPTS = 4

/** The directory in which runs leave their locks. */
export interface LockStore {
  /** Its locks may be read by anyone, so they name no host. */
  readonly isPublic: boolean
  /** Each name with the latest time at which it may have been written, by the store's own clock. */
  list(): Promise<Map<string, number>>
  read(name: string): Promise<string>
  write(name: string, text: string): Promise<void>
  /** Brings the time up to date, without a moment in which the lock is missing. */
  renew(name: string, text: string): Promise<void>
  remove(name: string): Promise<void>
}

interface LockOptions {
  /** Locks of different purposes do not exclude each other. */
  purpose: 'lock' | 'migration'
  label: string
  shard?: Shard
  /** Whom to wait for: any rival until it ends, or one on another machine for as long as it shows no sign of life. */
  waitsFor?: 'any' | 'silent'
  /** Ends the wait. */
  signal?: AbortSignal
  /** Called whenever a silent rival is waited for. */
  onSilence?(message: string): void
}

/** The process that holds a lock. */
export interface Holder {
  /** The host, and where there are containers, the space in which `pid` counts. */
  machine: string
  pid: number
  started?: string
  shard?: {index: number; count: number}
}

interface Rival extends Holder {
  /** Of its lock file. */
  name: string
  /** When that was last renewed. */
  time: number
}

export function locksOnDisk(dir: string): LockStore {
  const timeOf = (name: string): number => fs.lstatSync(path.join(dir, name), {throwIfNoEntry: false})?.mtimeMs ?? 0
  return {
    isPublic: false,
    list: async () => new Map(fs.readdirSync(dir).map((name) => [name, timeOf(name)])),
    read: async (name) => fs.readFileSync(path.join(dir, name), 'utf8'),
    write: async (name, text) => fs.writeFileSync(path.join(dir, name), text, {flag: 'wx'}),
    renew: async (name) => fs.utimesSync(path.join(dir, name), new Date(), new Date()),
    remove: async (name) => fs.rmSync(path.join(dir, name), {force: true}),
  }
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch {
    return undefined
  }
}

/** Linux only: a process's state and start time, which tells a reused id from its first owner. */
function processStatus(pid: number): {state?: string; started?: string} {
  const line = attempt(() => fs.readFileSync(`/proc/${pid}/stat`, 'latin1'))
  const fields = line?.replace(/^.*\) /s, '').split(' ')
  return {state: fields?.[0], started: fields?.[19]}
}

function isRunning({pid, started}: Holder): boolean {
  try {
    process.kill(pid, 0)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false
  }
  const now = processStatus(pid)
  return now.state !== 'Z' && (now.started === undefined || now.started === started)
}

export function thisProcess(isPublic: boolean): Holder {
  const machine = `${os.hostname()} ${attempt(() => fs.readlinkSync('/proc/self/ns/pid')) ?? ''}`.trim()
  const {pid} = process
  return {machine: isPublic ? shortDigest(16, machine) : machine, pid, started: processStatus(pid).started}
}

/** For a holder that `thisProcess(true)` described. */
export function isRunningHere(holder: Holder): boolean {
  return holder.machine === thisProcess(true).machine && isRunning(holder)
}

/** Removes the locks of dead runs on the way. */
async function findRival(store: LockStore, own: string, self: Holder): Promise<Rival | undefined> {
  const times = await store.list()
  const prefix = own.slice(0, own.indexOf('-') + 1)
  for (const [name, time] of times) {
    if (name === own || !name.startsWith(prefix)) continue
    const read = async (): Promise<Holder | undefined> => {
      const text = await store.read(name).catch(() => '')
      return attempt(() => JSON.parse(text) as Holder)
    }
    const unreadable: Holder | undefined = store.isPublic ? {machine: '', pid: 0} : undefined
    const holder = (await read()) ?? (await sleep(EMPTY_WHEN_DEAD_MS).then(read)) ?? unreadable
    const isSilent = (times.get(own) ?? time) - time >= SILENT_WHEN_DEAD_MS
    if (!holder || (holder.machine === self.machine ? !isRunning(holder) : isSilent)) await store.remove(name)
    else if (shardsOverlap(holder.shard, self.shard)) return {...holder, name, time}
  }
}

/**
 * Each run leaves a file of its own and then looks for others, so two can never both go ahead. Two that meet both step
 * back, for a random time. Resolves to the function that unlocks.
 */
export async function lock(store: LockStore, options: LockOptions): Promise<() => Promise<void>> {
  const {purpose, label, shard, waitsFor, signal} = options
  const name = `${purpose}-${randomBytes(8).toString('hex')}`
  const self: Holder = {...thisProcess(store.isPublic), shard: shard && {index: shard.index, count: shard.count}}
  const firstSeen = new Map<string, number>()
  for (let tries = 1; ; tries++) {
    await store.write(name, JSON.stringify(self))
    const rival = await findRival(store, name, self)
    if (!rival) break
    await store.remove(name)
    const firstTime = getOrAdd(firstSeen, rival.name, () => rival.time)
    const isSilent = rival.machine !== self.machine && rival.time === firstTime
    const where = store.isPublic ? '' : ` (process ${rival.pid} on ${rival.machine.split(' ')[0]})`
    if (tries >= ATTEMPTS && waitsFor === 'silent' && isSilent) {
      options.onSilence?.(`${label} is locked by a run that may be dead${where}. Waiting up to two minutes to see.`)
    } else if (tries >= ATTEMPTS && waitsFor !== 'any') {
      throw new TreeferryError('LOCKED', `${label} is locked: another treeferry is already running there${where}`, {
        hint: 'Wait for it to end. The lock of a dead run clears by itself.',
      })
    }
    await sleep(Math.random() * 30 * Math.min(tries, 30), undefined, {signal})
  }
  let renewed = Promise.resolve()
  const renew = (): void => void (renewed = store.renew(name, JSON.stringify(self)).catch(() => {}))
  const heartbeat = setInterval(renew, HEARTBEAT_MS).unref()
  return async () => {
    clearInterval(heartbeat)
    await renewed
    await store.remove(name)
  }
}
