import os from 'node:os'
import {MessageChannel, type MessagePort, Worker} from 'node:worker_threads'
import type {PackedListing} from './listing.js'

// The source of this file lies one level deeper in the package than the chunk that it is bundled into.
const PACKAGE_URL = new URL(import.meta.url.endsWith('.ts') ? '../../../' : '../../', import.meta.url)
const WORKER_URL = new URL('dist/providers/local/listing-worker.js', PACKAGE_URL)
/** After each stretch of this much listing, the main thread decides whether to start another. */
const STRETCH_MS = 20
/** It does if listing took this share of its time. */
const WORTH_A_THREAD = 0.25
/** An entry that takes longer was not in memory. Threads that wait for a disk need no core of their own. */
const CACHED_ENTRY_MS = 0.015
/** What reading a directory counts for besides its entries. */
const ENTRIES_PER_DIRECTORY = 5
const MAX_THREADS = 4
/** Directories in one message, and in the hands of one thread. */
const BATCH = 8
const IN_HAND = 6 * BATCH
const MAIN_BATCH = 4

interface Request {
  dir: string
  /** Without a listing, the caller makes its own. */
  answer(listing?: PackedListing): void
}

class ListingThread {
  /** Sent and not yet answered, oldest first. */
  readonly requests: Request[] = []
  private isReady = false
  private readonly port: MessagePort
  private readonly worker: Worker

  constructor() {
    const {port1, port2} = new MessageChannel()
    this.port = port1.on('message', this.receive)
    const resourceLimits = {maxYoungGenerationSizeMb: 4}
    this.worker = new Worker(WORKER_URL, {workerData: port2, transferList: [port2], execArgv: [], resourceLimits})
    this.worker.on('error', () => {}).on('exit', () => this.end())
    this.worker.unref()
    this.port.unref()
  }

  get hasRoom(): boolean {
    return this.isReady && this.requests.length < IN_HAND
  }

  send(batch: Request[]): void {
    if (this.requests.length === 0) this.port.ref()
    this.requests.push(...batch)
    this.port.postMessage(batch.map(({dir}) => dir))
  }

  end(): void {
    this.isReady = false
    this.port.close()
    void this.worker.terminate()
    for (const request of this.requests.splice(0)) request.answer()
  }

  private readonly receive = (listings: (PackedListing | undefined)[]): void => {
    this.isReady = true
    for (const listing of listings) this.requests.shift()?.answer(listing)
    if (this.requests.length === 0) this.port.unref()
  }
}

/**
 * Lists directories on the other cores once a run has shown itself to be large. Examining files is most of what a
 * nightly job does, and Node's own thread pool is of no use there: a trip through it costs more than the call.
 */
class ListingThreads {
  private threads: ListingThread[] = []
  private readonly queue: Request[] = []
  private stretch?: {start: number; ms: number; entries: number}

  /** Gives no listing if it falls to the main thread, and no promise while there is no other. */
  list(dir: string): Promise<PackedListing | undefined> | undefined {
    if (this.threads.length === 0 && this.queue.length === 0) return undefined
    return new Promise((answer) => {
      if (this.queue.push({dir, answer}) === 1) setImmediate(this.deal)
    })
  }

  /** The main thread takes only a few in each turn of its event loop, so that the others never wait long for more. */
  private readonly deal = (): void => {
    while (this.queue.length > 0) {
      const [idlest] = this.threads.filter(({hasRoom}) => hasRoom).sort((a, b) => a.requests.length - b.requests.length)
      if (!idlest) break
      idlest.send(this.queue.splice(0, BATCH))
    }
    for (const request of this.queue.splice(0, MAIN_BATCH)) request.answer()
    if (this.queue.length > 0) setImmediate(this.deal)
  }

  /** Tells of a directory that the main thread has just listed itself, beginning at `start`. */
  count(entries: number, start: number): void {
    const now = performance.now()
    const stretch = (this.stretch ??= {start, ms: 0, entries: 0})
    stretch.ms += now - start
    stretch.entries += entries + ENTRIES_PER_DIRECTORY
    if (stretch.ms < STRETCH_MS) return
    this.stretch = undefined
    const waitsForDisk = stretch.ms > stretch.entries * CACHED_ENTRY_MS
    const most = Math.min(waitsForDisk ? Infinity : os.availableParallelism() - 1, MAX_THREADS)
    try {
      if (this.threads.length < most && stretch.ms > (now - stretch.start) * WORTH_A_THREAD)
        this.threads.push(new ListingThread())
    } catch {
      // The system may refuse a thread, and the main one can do all the work.
    }
  }

  /** Listings that are under way fall back to the main thread. */
  end(): void {
    for (const thread of this.threads) thread.end()
    this.threads = []
    this.stretch = undefined
  }
}

/** Shared by all local trees of the process. */
export const listingThreads = new ListingThreads()
