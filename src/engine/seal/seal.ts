import {once} from 'node:events'
import fs from 'node:fs'
import {createRequire} from 'node:module'
import os from 'node:os'
import path from 'node:path'
import type {SyncResult} from '../../api.js'
import {breathe} from '../../concurrency.js'
import {shortDigest} from '../../digest.js'
import type {Tree} from '../../providers/tree.js'
import {ledgerFilesIn} from '../ledger/load.js'
import type {Places} from '../prepare.js'
import {DirectorySums} from './sums.js'
import {CELL, type Expected, verifyNext} from './verify.js'

/** Below this many files, a plan takes no longer than starting a thread. */
const LEAST_FILES = 2000
const MAX_THREADS = 4
/** Raised when the same trees and options give another plan. */
const PLANNER_REVISION = 1

interface Stored {
  key: string
  /** Unchanged outputs by top-level directory. */
  tops: [top: string, count: number][]
  expected: Expected[]
}

/**
 * What a large local job looked like when it last ended with nothing left to do. A rerun that finds every directory the
 * same needs neither ledger nor plan, and can share the listing among threads. Any doubt leads to an ordinary run.
 */
export class Seal {
  readonly dest = new DirectorySums('destination')
  /** By source. */
  readonly sources: DirectorySums[]
  private readonly store: ReturnType<Places['state']['memo']>

  private constructor(private readonly places: Places) {
    this.sources = places.sources.map(() => new DirectorySums('source'))
    this.store = places.state.memo('seal', places.job.id, ...places.sources.map(({tree}) => tree.id))
  }

  static for(places: Places): Seal | undefined {
    const {dryRun, move, checksum, links} = places.job.options
    const isLocal = places.dest.local && places.sources.every(({tree, file}) => tree.local && !file)
    return isLocal && !dryRun && !move && !checksum && links !== 'copy' ? new Seal(places) : undefined
  }

  /** The result of a run with nothing to do, if this is one. */
  async stillHolds(): Promise<SyncResult | undefined> {
    const stored = await this.load()
    if (!stored || !(await this.verify(stored.expected))) return undefined
    const totals = (unchanged: number): Omit<SyncResult['tops'][number], 'top'> => ({
      written: 0,
      unchanged,
      deleted: 0,
      failed: 0,
      bytes: 0,
    })
    const tops = stored.tops.map(([top, count]) => ({top, ...totals(count)}))
    const {report} = this.places.session.reporter
    this.places.session.reporter.debug('every directory is as the last run left it')
    return {...totals(tops.reduce((sum, top) => sum + top.unchanged, 0)), moved: 0, ...report, tops}
  }

  /** Call once the ledger is closed. */
  async save({errors, skipped, tops}: SyncResult): Promise<void> {
    const {dest, sources} = this.places
    const isSound = errors.length + skipped.length === 0 && ![this.dest, ...this.sources].some(({broken}) => broken)
    if (!isSound || sources.reduce((sum, {seen}) => sum + seen, 0) < LEAST_FILES) return
    const counts = tops
      .map(({top, written, unchanged}): [string, number] => [top, written + unchanged])
      .filter(([, count]) => count)
    if (counts.length === 0) return
    const listed = ({byDirectory, side}: DirectorySums, {local}: Tree): Expected[] =>
      [...byDirectory].map(([dir, sum]) => [local!.absolute(dir), side, ...sum])
    const expected = [
      ...sources.flatMap(({tree, index}) => listed(this.sources[index]!, tree)),
      ...listed(this.dest, dest),
    ]
    await this.store.save(JSON.stringify({key: this.key(), tops: counts, expected} satisfies Stored))
  }

  private async load(): Promise<Stored | undefined> {
    try {
      const stored = JSON.parse((await this.store.load()) ?? '{}') as Stored
      return stored.key === this.key() && stored.expected.length > 0 ? stored : undefined
    } catch {
      return undefined
    }
  }

  /** All that a plan depends on, besides the listings. */
  private key(): string {
    const {job, state, dest, sources, overlaps} = this.places
    const {signal, onEvent, providers, prompter, ...options} = job.options
    const ledgers = ledgerFilesIn(state.dir).map((file) => {
      const {size = 0, mtimeMs = 0} = fs.statSync(file, {throwIfNoEntry: false}) ?? {}
      return [path.basename(file), size, mtimeMs]
    })
    const named = sources.map(({tree, filter}) => [
      tree.id,
      tree.name,
      sources.length > 1 && tree.label,
      filter.ownPatterns,
    ])
    const given = Object.entries(options).sort()
    const {exclude, filesFrom} = job.rules
    return shortDigest(
      32,
      PLANNER_REVISION,
      job.settings,
      given,
      exclude,
      filesFrom,
      named,
      dest.id,
      [...overlaps.fenced],
      ledgers,
    )
  }

  private async verify(expected: Expected[]): Promise<boolean> {
    const {Worker} = await import('node:worker_threads')
    const {reporter, signal} = this.places.session
    const cells = new Int32Array(new SharedArrayBuffer(CELL.count * Int32Array.BYTES_PER_ELEMENT))
    const script = path.join(
      createRequire(import.meta.url).resolve('treeferry/package.json'),
      '../dist/engine/seal/worker.js',
    )
    const helpers = Array.from({length: Math.min(os.availableParallelism(), MAX_THREADS) - 1}, async () => {
      await once(new Worker(script, {workerData: {expected, cells}, execArgv: []}), 'exit')
    })
    const settled = Promise.allSettled(helpers)
    reporter.begin('scan')
    try {
      while (verifyNext(expected, cells)) {
        reporter.advance(Atomics.exchange(cells, CELL.files, 0), 0)
        const pause = breathe()
        if (pause) await pause
        signal.throwIfAborted()
      }
    } finally {
      Atomics.store(cells, CELL.next, expected.length)
      await settled
    }
    return Atomics.load(cells, CELL.matched) === expected.length
  }
}
