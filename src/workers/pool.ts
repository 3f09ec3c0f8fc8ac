import os from 'node:os'
import {mayHang} from '../convert/settings.js'
import type {PageConverter} from '../convert/types.js'
import {interrupted, toTreeferryError} from '../errors.js'
import {writeWholeFile} from '../providers/local/whole-file.js'
import {SMALL_FILE_BYTES} from './protocol.js'
import {writeOutput, readInput} from './task.js'
import {Thread, type Job, type ThreadLimits} from './thread.js'
import type {Pool, PoolOptions, Task, TaskResult} from './types.js'

const DEFAULT_LIMITS: ThreadLimits = {msPerMib: 30_000, heapMib: 2048}

/** Each thread costs memory, and past this many the main thread and the disk set the pace. */
const MAX_THREADS = 6
/** What goes to a thread in one message. */
const BATCH = {pages: 16, copies: 64, bytes: 4 * 2 ** 20}
/** The main thread works no longer at a stretch, so that sockets and signals are served. */
const SLICE_MS = 3
/** About as much work as is done in the time that a thread takes to start. */
const THREAD_COST = {files: 400, bytes: 4 * 2 ** 20, ms: 30}
/** V8 needs a second core for most of a second to compile a thread's converter. If none is idle, a thread costs this many times more. */
const COMPILING_FACTOR = 8

export function createPool(options: PoolOptions, limits = DEFAULT_LIMITS): Pool {
  return new ThreadPool(options, limits)
}

/**
 * Begins with the main thread alone, and adds a worker thread whenever the work announced, or the time for which tasks
 * have been kept waiting, comes to what that costs.
 */
class ThreadPool implements Pool {
  readonly capacity: number
  private readonly threads = new Set<Thread>()
  private readonly queue: Job[] = []
  private readonly mayHang: boolean
  private readonly batchFiles: number
  /** What each further thread costs, in units of THREAD_COST. */
  private readonly costs: number[]
  /** The work announced that has not yet paid for a thread, in the same units. */
  private announced = 0
  /** How many of the files announced are still to be run; undefined if tasks come unannounced. */
  private filesToCome: number | undefined
  /** How many were run since `waitingSince`. */
  private filesMeanwhile = 0
  /** Since when the queue has not been empty, or a thread was last added. */
  private waitingSince: number | undefined
  /** The main thread's own, loaded when it first meets a page. */
  private convert: PageConverter | undefined
  private isLoading = false
  private dispatchPending = false
  private stopped: boolean
  private closed = false

  constructor(
    private readonly options: PoolOptions,
    private readonly limits: ThreadLimits,
  ) {
    const cores = os.availableParallelism()
    const {settings} = options
    this.mayHang = settings !== undefined && mayHang(settings)
    // Copies need next to no compiling, so the main thread keeps its share of them.
    const length = Math.min(settings && cores > 1 ? cores : cores - 1, MAX_THREADS)
    this.costs = Array.from({length}, (_, n) => (settings && n >= cores >> 1 ? COMPILING_FACTOR : 1))
    this.batchFiles = settings ? BATCH.pages : BATCH.copies
    this.capacity = (length + 1) * this.batchFiles * 3
    this.stopped = options.signal.aborted
    options.signal.addEventListener('abort', this.stop)
  }

  expect(files: number, bytes: number): void {
    this.filesToCome = (this.filesToCome ?? 0) + files
    this.announced += Math.max(files / THREAD_COST.files, bytes / THREAD_COST.bytes)
    for (let count = this.threads.size; !this.stopped && this.announced >= (this.costs[count] ?? Infinity); count++) {
      this.announced -= this.costs[count]!
      this.addThread()
    }
  }

  run(task: Task): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      // Sending content to a thread costs about as much as writing it.
      const isOnlyToWrite = typeof task.from !== 'string' && task.from.length <= SMALL_FILE_BYTES && !task.page
      if (isOnlyToWrite && !this.stopped) return this.runHere({task, resolve, reject})
      this.filesToCome = this.filesToCome ? this.filesToCome - 1 : undefined
      this.filesMeanwhile++
      this.queue.push({task, resolve, reject})
      this.dispatchSoon()
    })
  }

  async close(): Promise<void> {
    this.closed = true
    this.options.signal.removeEventListener('abort', this.stop)
    this.stop()
    await Promise.all([...this.threads].map((thread) => thread.exited))
  }

  private readonly stop = (): void => {
    this.stopped = true
    for (const thread of this.threads) thread.requestStop()
    this.dispatch()
  }

  /** Waits for the turn to end, so that the tasks given during it travel together. */
  private dispatchSoon(): void {
    if (this.dispatchPending) return
    this.dispatchPending = true
    setImmediate(() => {
      this.dispatchPending = false
      this.dispatch()
    })
  }

  private dispatch(): void {
    if (this.stopped) {
      for (const job of this.queue.splice(0)) job.reject(interrupted())
      for (const thread of this.threads) if (this.closed && thread.jobs.length === 0) thread.end()
      return
    }
    if (this.queue.length > 0) {
      this.growIfBehind()
      this.feedThreads()
      this.workOnMainThread()
    }
    if (this.queue.length === 0) this.waitingSince = undefined
  }

  /** Once there is a worker, the main thread leaves pages to it, rather than compile a converter of its own. */
  private get nextNeedsThread(): boolean {
    const job = this.queue[0]
    if (!job?.task.page) return job?.isLarge === true
    const goesOn = this.convert !== undefined && ![...this.threads].some(({isReady}) => isReady)
    return this.mayHang || job.isLarge === true || (this.threads.size > 0 && !goesOn)
  }

  private growIfBehind(): void {
    const now = performance.now()
    if (this.waitingSince === undefined) this.restartWaiting(now)
    const isBehind = now - this.waitingSince! > THREAD_COST.ms * (this.costs[this.threads.size] ?? Infinity)
    // A thread that comes when most is done only competes for the cores.
    const wouldPay = isBehind && (this.filesToCome ?? Infinity) + this.queue.length >= this.filesMeanwhile
    if (!wouldPay && (this.threads.size > 0 || !this.nextNeedsThread)) return
    this.restartWaiting(now)
    this.addThread()
  }

  private restartWaiting(now: number): void {
    this.waitingSince = now
    this.filesMeanwhile = 0
  }

  private addThread(): void {
    const {settings, names} = this.options
    try {
      const thread: Thread = new Thread({settings, names}, this.limits, {
        onRoom: () => this.dispatchSoon(),
        onExit: (untouched) => {
          this.threads.delete(thread)
          this.queue.unshift(...untouched)
          this.dispatch()
        },
      })
      this.threads.add(thread)
    } catch (error) {
      // The system may refuse a thread. That fails only a task which no other thread can take.
      while (this.threads.size === 0 && this.nextNeedsThread) this.queue.shift()!.reject(toTreeferryError(error))
    }
  }

  /** Keeps up to two batches with each thread, so that none waits for the main thread. */
  private feedThreads(): void {
    const share = Math.min(this.batchFiles, Math.ceil(this.queue.length / this.threads.size))
    for (const thread of [...this.threads].sort((a, b) => a.jobs.length - b.jobs.length)) {
      const isWanted = thread.isReady ? this.queue.length > 0 : this.nextNeedsThread
      if (isWanted && this.hasRoom(thread)) thread.send(this.takeBatch(share))
      if (isWanted && this.queue.length >= this.batchFiles && this.hasRoom(thread)) thread.send(this.takeBatch(share))
    }
  }

  private hasRoom({jobs}: Thread): boolean {
    return jobs.length <= this.batchFiles && jobs.reduce((sum, job) => sum + carriedBytes(job), 0) <= BATCH.bytes
  }

  private takeBatch(files: number): Job[] {
    let count = 0
    for (let bytes = 0; count < Math.min(files, this.queue.length) && bytes < BATCH.bytes; count++) {
      bytes += carriedBytes(this.queue[count]!)
    }
    const batch = this.queue.splice(0, count)
    return this.threads.size === 1 ? batch.map((job) => this.writtenHere(job)) : batch
  }

  /** A lone worker sets the pace while the main thread is mostly idle, so it hands its pages back to be written. */
  private writtenHere(job: Job): Job {
    const {to, ...task} = job.task
    if (!to || !task.page || to.durable) return job
    const resolve = ({bytes, ...result}: TaskResult): void => {
      try {
        if (this.stopped) throw interrupted()
        job.resolve({...result, written: writeWholeFile(bytes!, to)})
      } catch (error) {
        job.reject(toTreeferryError(error))
      }
    }
    return {...job, task, resolve}
  }

  private workOnMainThread(): void {
    // With cores to spare, the main thread does better to keep the workers supplied.
    if (this.queue.length === 0 || this.nextNeedsThread || this.threads.size === MAX_THREADS) return
    const deadline = performance.now() + SLICE_MS
    while (this.queue.length > 0 && !this.nextNeedsThread && performance.now() < deadline) {
      if (this.queue[0]!.task.page && this.options.settings && !this.convert) return void this.loadConverter()
      this.runHere(this.queue.shift()!)
    }
    this.dispatchSoon()
  }

  private runHere(job: Job): void {
    const {task} = job
    try {
      const input = readInput(task, SMALL_FILE_BYTES)
      if (input) job.resolve(writeOutput(task, input, task.page && this.convert?.(input.bytes, task.page)))
      else this.queue.unshift({...job, isLarge: true})
    } catch (error) {
      job.reject(toTreeferryError(error))
    }
  }

  private async loadConverter(): Promise<void> {
    if (this.isLoading) return
    this.isLoading = true
    try {
      this.convert = await (
        await import('../convert/page.js')
      ).loadConverter(this.options.settings!, this.options.names)
    } catch (error) {
      for (const job of this.queue.splice(0)) job.reject(toTreeferryError(error))
    }
    this.isLoading = false
    this.waitingSince = undefined
    this.dispatchSoon()
  }
}

function carriedBytes({task: {from}}: Job): number {
  return typeof from === 'string' ? 0 : from.length
}
