import fs from 'node:fs'
import path from 'node:path'
import {fileURLToPath} from 'node:url'
import {breathe} from '../../concurrency.js'
import {toProblem, usageError} from '../../errors.js'
import {decodeName, nativePath} from '../../names.js'
import type {Entry, Facts, FileEntry, Listing, ListingProblem, Provider, ReadOptions} from '../provider.js'
import {toEntry, toFacts} from './facts.js'
import {listingThreads} from './listing-threads.js'
import {namesIn, NUMBERS_PER_ENTRY, type PackedListing} from './listing.js'
import {LocalWriter} from './writer.js'

const CHUNK_BYTES = 1024 * 1024
const ENTRIES_PER_BREATH = 1000
const MAY_BE_GONE = {throwIfNoEntry: false} as const

export function withSlashes(absolute: string): string {
  return path.sep === '/' ? absolute : absolute.replaceAll(path.sep, '/')
}

function realPathOf(absolute: string): string {
  return decodeName(fs.realpathSync.native(nativePath(absolute), 'buffer'))
}

/** Resolves the links in as much of the path as exists. */
function canonicalPath(absolute: string): string {
  try {
    return realPathOf(absolute)
  } catch (error) {
    const parent = path.dirname(absolute)
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || parent === absolute) throw error
    return path.join(canonicalPath(parent), path.basename(absolute))
  }
}

export function localId(file: string): string {
  return `file://${withSlashes(canonicalPath(path.resolve(file)))}`
}

function unpack({names, numbers}: PackedListing): Entry[] {
  return (names === '' ? [] : names.split('/')).map((name, n) => {
    const at = n * NUMBERS_PER_ENTRY
    return toEntry(name, {mode: numbers[at]!, size: numbers[at + 1]!, mtimeMs: numbers[at + 2]!})
  })
}

/** Small calls block on purpose: a trip through the thread pool costs several times the system call. */
export class LocalProvider implements Provider {
  readonly id: string
  readonly name: string
  /** Absolute, with links resolved, except for a root that is a link to a file: moving it must not move its target. */
  readonly root: string
  readonly writer: LocalWriter
  readonly concurrency = 64
  readonly readsFromOffset = true
  readonly foldsNames = process.platform === 'win32' || process.platform === 'darwin' || undefined

  /** `typedRoot` is absolute. */
  constructor(readonly typedRoot: string) {
    this.name = path.basename(typedRoot) || 'root'
    const isFile = fs.statSync(nativePath(typedRoot), {throwIfNoEntry: false})?.isFile()
    this.root = isFile ? path.join(canonicalPath(path.dirname(typedRoot)), this.name) : canonicalPath(typedRoot)
    this.id = `file://${withSlashes(this.root)}`
    this.writer = new LocalWriter((relative) => this.absolute(relative))
  }

  absolute(relative: string): string {
    return relative === '' ? this.root : `${this.root}${path.sep}${relative}`
  }

  async list(dir: string): Promise<Listing> {
    const absolute = this.absolute(dir)
    const elsewhere = listingThreads.list(absolute)
    const packed = elsewhere && (await elsewhere)
    if (packed) return {entries: unpack(packed)}
    const entries: Entry[] = []
    const problems: ListingProblem[] = []
    const pause = breathe()
    if (pause) await pause
    const start = performance.now()
    for (const name of namesIn(absolute)) {
      if ((entries.length + 1) % ENTRIES_PER_BREATH === 0) await breathe()
      try {
        const stats = fs.lstatSync(nativePath(`${absolute}/${name}`), MAY_BE_GONE)
        if (stats) entries.push(toEntry(name, stats))
      } catch (error) {
        const {code, message} = toProblem(name, error)
        problems.push({name, code, message})
      }
    }
    listingThreads.count(entries.length, start)
    return {entries, problems}
  }

  async stat(relative: string): Promise<Facts | undefined> {
    const stats = fs.statSync(nativePath(this.absolute(relative)), {throwIfNoEntry: false})
    return stats && toFacts(stats)
  }

  async realPath(relative: string): Promise<string> {
    return withSlashes(realPathOf(this.absolute(relative)))
  }

  async readLink(relative: string): Promise<string> {
    return decodeName(fs.readlinkSync(nativePath(this.absolute(relative)), 'buffer'))
  }

  async *read(file: FileEntry, {offset}: ReadOptions): AsyncGenerator<Uint8Array> {
    // Non-blocking, so that a file replaced by a pipe cannot hang the run.
    const fd = fs.openSync(nativePath(this.absolute(file.path)), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
    try {
      for (let position = offset; ;) {
        const remaining = (file.size ?? Infinity) - position
        const chunk = Buffer.allocUnsafe(remaining < 0 ? CHUNK_BYTES : Math.min(remaining + 1, CHUNK_BYTES))
        const count = fs.readSync(fd, chunk, 0, chunk.length, position)
        if (count === 0) return
        position += count
        yield chunk.subarray(0, count)
        await breathe()
      }
    } finally {
      fs.closeSync(fd)
    }
  }

  async close(): Promise<void> {
    listingThreads.end()
  }
}

export async function openLocal(location: string): Promise<LocalProvider> {
  if (!/^file:\/\//i.test(location)) return new LocalProvider(path.resolve(location))
  try {
    return new LocalProvider(fileURLToPath(location.replace(/[?#]|%(?![\da-f]{2})/gi, encodeURIComponent)))
  } catch (error) {
    if (error instanceof TypeError) throw usageError(`${location} is not a local URL`, 'The form is file:///path.')
    throw error
  }
}
