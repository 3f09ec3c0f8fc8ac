import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {TreeferryError} from '../../errors.js'
import {type Shard, shardsOverlap} from '../../layout/shard.js'

// Our own: proper-lockfile knows no shards, and after a kill it blocks until its lock has aged.

const LOCK_NAME = /^lock-[\da-f]+$/
const HEARTBEAT_MS = 10_000
/** For a run on another machine, whose process cannot be looked up. */
const SILENT_WHEN_DEAD_MS = 120_000
/** A lock is empty for an instant while it is written, and for good if the run was killed in that instant. */
const EMPTY_WHEN_DEAD_MS = 100
const ATTEMPTS = 4

interface Holder {
  /** The host, and where there are containers, the space in which `pid` counts. */
  machine: string
  pid: number
  started?: string
  shard?: {index: number; count: number}
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch {
    return undefined
  }
}

function thisMachine(): string {
  return `${os.hostname()} ${attempt(() => fs.readlinkSync('/proc/self/ns/pid')) ?? ''}`.trim()
}

/** Linux only: a process's state and start time, which tells a reused id from its first owner. */
function processStatus(pid: number): {state?: string; started?: string} {
  const fields = attempt(() =>
    fs
      .readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' '),
  )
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

/** Removes the lock of a dead run. */
async function liveHolder(file: string): Promise<Holder | undefined> {
  const read = (): Holder | undefined => attempt(() => JSON.parse(fs.readFileSync(file, 'utf8')) as Holder)
  const holder = read() ?? (await sleep(EMPTY_WHEN_DEAD_MS).then(read))
  const silence = Date.now() - (attempt(() => fs.statSync(file).mtimeMs) ?? 0)
  if (holder && (holder.machine === thisMachine() ? isRunning(holder) : silence < SILENT_WHEN_DEAD_MS)) return holder
  fs.rmSync(file, {force: true})
}

async function findRival(own: string, shard: Shard | undefined): Promise<Holder | undefined> {
  const dir = path.dirname(own)
  for (const name of fs.readdirSync(dir).filter((name) => LOCK_NAME.test(name) && name !== path.basename(own))) {
    const holder = await liveHolder(path.join(dir, name))
    if (holder && shardsOverlap(holder.shard, shard)) return holder
  }
}

/**
 * Each run leaves a file of its own and then looks for others, so two can never both go ahead. Two that meet both step
 * back, for a random time. Resolves to the function that unlocks.
 */
export async function lock(dir: string, label: string, shard: Shard | undefined): Promise<() => void> {
  const file = path.join(dir, `lock-${randomBytes(8).toString('hex')}`)
  const self: Holder = {
    machine: thisMachine(),
    pid: process.pid,
    started: processStatus(process.pid).started,
    shard: shard && {index: shard.index, count: shard.count},
  }
  for (let tries = 1; ; tries++) {
    fs.writeFileSync(file, JSON.stringify(self), {flag: 'wx'})
    const rival = await findRival(file, shard)
    if (!rival) break
    fs.rmSync(file, {force: true})
    if (tries === ATTEMPTS) {
      const where = `process ${rival.pid} on ${rival.machine.split(' ')[0]}`
      throw new TreeferryError('LOCKED', `${label} is locked: another treeferry is already running there (${where})`, {
        hint: 'Wait for it to end. The lock of a dead run clears by itself.',
      })
    }
    await sleep(Math.random() * 30)
  }
  const heartbeat = setInterval(() => attempt(() => fs.utimesSync(file, new Date(), new Date())), HEARTBEAT_MS).unref()
  return () => {
    clearInterval(heartbeat)
    fs.rmSync(file, {force: true})
  }
}
