import {mkdtemp, open, rm, statfs, type FileHandle} from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'

const MEMORY_BYTES = 32 * 1024 * 1024

interface SpoolFile {
  dir: string
  handle: FileHandle
  capacity: number
}

async function createFile(): Promise<SpoolFile> {
  const {bavail, bsize} = await statfs(os.tmpdir())
  const dir = await mkdtemp(path.join(os.tmpdir(), 'treeferry-http-'))
  const handle = await open(path.join(dir, 'spool'), 'w+', 0o600)
  // Where an open file can be removed, not even a killed run leaves it behind.
  await rm(dir, {recursive: true}).catch(() => {})
  return {dir, handle, capacity: (bavail * bsize) / 2}
}

/** Keeps bodies by URL: the first in memory, the rest in one temporary file. What does not fit is not kept. */
export class Spool {
  private readonly bodies = new Map<string, Buffer | {position: number; length: number}>()
  private inMemory = 0
  private onDisk = 0
  private file?: Promise<SpoolFile | undefined>

  get size(): number {
    return this.inMemory + this.onDisk
  }

  async put(url: string, body: Buffer): Promise<void> {
    const {length} = body
    if (this.inMemory + length <= MEMORY_BYTES) {
      this.inMemory += length
      this.bodies.set(url, body)
      return
    }
    const position = this.onDisk
    this.onDisk += length
    const file = await (this.file ??= createFile().catch(() => undefined))
    if (!file || position + length > file.capacity) return
    const result = await file.handle.write(body, 0, length, position).catch(() => undefined)
    if (result?.bytesWritten === length) this.bodies.set(url, {position, length})
  }

  async get(url: string): Promise<Buffer | undefined> {
    const place = this.bodies.get(url)
    // A copy, because the reader may hand its memory to another thread.
    if (!place || Buffer.isBuffer(place)) return place && Buffer.from(place)
    const {handle} = (await this.file)!
    const {buffer, bytesRead} = await handle.read(Buffer.allocUnsafe(place.length), 0, place.length, place.position)
    return bytesRead === place.length ? buffer : undefined
  }

  async close(): Promise<void> {
    this.bodies.clear()
    const file = await this.file
    await file?.handle.close()
    if (file) await rm(file.dir, {recursive: true, force: true})
  }
}
