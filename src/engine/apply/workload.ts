import {forEachLimited} from '../../concurrency.js'
import {WRITE_BUFFER_BYTES} from '../../providers/local/writer.js'
import type {Output, Wish} from '../plan/types.js'
import type {Run} from '../prepare.js'
import type {SourceFile} from '../source.js'

const MIB = 1024 * 1024
/** The content that all outputs in hand may hold in memory together. */
export const BYTES_IN_FLIGHT = 64 * MIB
/** A stream holds open files, so few run at once, whatever their size. */
export const MAX_STREAMS = 16

export function sourceBytes({files}: Wish): number {
  return files.reduce((sum, {size = 0}) => sum + size, 0)
}

/** Small files and pages are read whole before anything is written. Others are streamed. */
export function isHeldWhole({page, size = Infinity}: SourceFile): boolean {
  return page || size <= WRITE_BUFFER_BYTES
}

/** What `file` counts for against {@link BYTES_IN_FLIGHT}. */
export function weightOf({page, size = WRITE_BUFFER_BYTES}: SourceFile): number {
  if (page || size <= WRITE_BUFFER_BYTES) return size
  return Math.min(Math.max(size, MIB), BYTES_IN_FLIGHT / MAX_STREAMS)
}

/** Works on up to `filesInFlight` outputs at once, and on fewer when they are large. */
export function forEachOutput(
  {session}: Run,
  outputs: readonly Output[],
  filesInFlight: number,
  work: (output: Output) => Promise<void>,
): Promise<void> {
  const leastWeight = Math.floor(BYTES_IN_FLIGHT / filesInFlight)
  const weigh = ({files}: Output): number =>
    files.length > 1 ? BYTES_IN_FLIGHT / MAX_STREAMS : Math.max(leastWeight, weightOf(files[0]!))
  return forEachLimited(outputs, {capacity: BYTES_IN_FLIGHT, weigh, signal: session.signal}, work)
}

/** For steps that carry no content. */
export function forEachStep<T>(
  {session, dest, sources}: Run,
  items: Iterable<T>,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const capacity = Math.max(dest.concurrency, ...sources.map(({tree}) => tree.concurrency))
  return forEachLimited(items, {capacity, signal: session.signal}, work)
}
