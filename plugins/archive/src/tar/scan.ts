import {pipeline} from 'node:stream'
import {crc32} from 'node:zlib'
import {extract, type Extract, type Header} from 'tar-stream'
import type {Bytes} from '../archive.js'
import {damaged, Failure, isSystemError} from '../failure.js'
import {pastLimit} from '../limit.js'

export const BLOCK = 512

/** Headers and padding, beyond the limit on content. It ends a bomb that is made of nothing else. */
const MAX_OVERHEAD = 2 ** 30

/** Where a member lies in the unpacked tar. Names in `header` are bytes, read as Latin-1, unless they came from pax. */
export interface TarRecord {
  header: Header
  crc: number
  /** Extended headers and padding included. */
  start: number
  end: number
  contentStart: number
}

export interface Scan {
  /** Those that are whole. */
  records: TarRecord[]
  damage?: Failure
}

/** Reads a tar from start to end. Rejects if not even its first records can be trusted. */
export async function scanTar(tar: Bytes, limit: number, signal: AbortSignal): Promise<Scan> {
  const records: TarRecord[] = []
  const input = new Input(tar, limit, signal)
  let whole = false
  try {
    let unpacked = 0
    for await (const entry of parse(input.chunks())) {
      const {header} = entry
      const size = header.type === 'directory' ? 0 : header.size
      unpacked += size
      if (unpacked > limit) return {records, damage: pastLimit(`"${header.name}" and what follows it`, limit)}
      let crc = 0
      for await (const chunk of entry as Bytes) crc = crc32(chunk, crc)
      const contentStart = entry.offset + BLOCK
      const end = contentStart + Math.ceil(size / BLOCK) * BLOCK
      records.push({header, crc, start: records.at(-1)?.end ?? 0, end, contentStart})
    }
    const hasEndMarker = input.length >= (records.at(-1)?.end ?? 0) + BLOCK
    whole = hasEndMarker && !input.failure
  } catch {
    // gzip's checksum, at the very end, tells whether the records so far are sound.
    if (records.length > 0) await input.skipToEnd()
  } finally {
    await input.close()
  }
  signal.throwIfAborted()
  return whole ? {records} : {records, damage: toDamage(input.failure, records)}
}

/** Ends quietly on a failure and keeps it, so that the parser still hands over what came before. */
class Input {
  length = 0
  failure?: NodeJS.ErrnoException
  private readonly source: AsyncIterator<Uint8Array>

  constructor(
    tar: Bytes,
    private readonly limit: number,
    private readonly signal: AbortSignal,
  ) {
    this.source = tar[Symbol.asyncIterator]()
  }

  async *chunks(): Bytes {
    for (let chunk; (chunk = await this.next());) yield chunk
  }

  async skipToEnd(): Promise<void> {
    while (await this.next());
  }

  async close(): Promise<void> {
    await this.source.return?.()
  }

  private async next(): Promise<Uint8Array | undefined> {
    try {
      this.signal.throwIfAborted()
      if (this.length > this.limit + MAX_OVERHEAD) throw pastLimit('its headers and padding', this.limit)
      const next = await this.source.next()
      if (next.done) return undefined
      this.length += next.value.length
      return next.value
    } catch (error) {
      this.failure ??= error as Error
    }
  }
}

function parse(tar: Bytes): Extract {
  // The package's types leave these options out. The oldest tars have no magic number, only the checksum.
  const parser = extract({filenameEncoding: 'latin1', allowUnknownFormat: true} as object)
  pipeline(tar, parser as unknown as NodeJS.WritableStream, () => {})
  return parser
}

function toDamage(error: NodeJS.ErrnoException | undefined, records: TarRecord[]): Failure {
  if (error instanceof Failure) return error
  if (isSystemError(error)) throw error
  // gzip has one checksum for everything, so any file may be the bad one.
  if (error?.code === 'Z_DATA_ERROR') throw damaged('its gzip data is corrupt')
  const last = records.at(-1)
  if (!last)
    throw new Failure('IO', 'this is not a tar archive, or it is damaged at its start', 'For a zip, write zip:PATH.')
  return damaged(`it is cut short or unreadable after "${last.header.name}"`)
}
