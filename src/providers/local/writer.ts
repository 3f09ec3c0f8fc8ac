import fs from 'node:fs'
import {promisify} from 'node:util'
import {TreeferryError} from '../../errors.js'
import {nativePath} from '../../names.js'
import type {Attributes, Facts, WriteOptions, Writer} from '../provider.js'
import {toSeconds} from './facts.js'
import {createFile, finishFile} from './whole-file.js'

/** Content is gathered up to this size first, so that hundreds of small transfers hold no open files. */
export const WRITE_BUFFER_BYTES = 256 * 1024

const fsync = promisify(fs.fsync)

/** Makes a file's content, or a directory's names, survive a power cut. */
export async function flushToDisk(absolute: string): Promise<void> {
  const fd = fs.openSync(nativePath(absolute), 'r')
  try {
    await fsync(fd)
  } catch (error) {
    // Windows and some network file systems cannot flush a directory.
    if (!['EPERM', 'EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error
  } finally {
    fs.closeSync(fd)
  }
}

/** False if the two lie on different file systems. */
export function renameLocal(from: string, to: string): boolean {
  try {
    fs.renameSync(nativePath(from), nativePath(to))
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EXDEV') return false
    throw error
  }
}

function openAt(absolute: string, {offset, mode}: WriteOptions): number {
  if (offset === 0) return createFile(absolute, mode)
  const fd = fs.openSync(nativePath(absolute), fs.constants.O_WRONLY | fs.constants.O_NOFOLLOW)
  try {
    if (fs.fstatSync(fd).size < offset) throw new TreeferryError('SHORT_TRANSFER', 'the partial file has shrunk')
    fs.ftruncateSync(fd, offset)
    return fd
  } catch (error) {
    fs.closeSync(fd)
    throw error
  }
}

export class LocalWriter implements Writer {
  readonly writesFromOffset = true

  constructor(private readonly absolute: (relative: string) => string) {}

  async write(path: string, content: AsyncIterable<Uint8Array>, options: WriteOptions): Promise<Facts> {
    let fd: number | undefined
    let position = options.offset
    let held: Uint8Array[] = []
    let heldBytes = 0
    const drain = (): number => {
      const bytes = held.length === 1 ? held[0]! : Buffer.concat(held)
      held = []
      heldBytes = 0
      fd ??= openAt(this.absolute(path), options)
      for (let done = 0; done < bytes.length;) done += fs.writeSync(fd, bytes, done, undefined, position + done)
      position += bytes.length
      return fd
    }
    try {
      for await (const chunk of content) {
        held.push(chunk)
        heldBytes += chunk.length
        if (heldBytes >= WRITE_BUFFER_BYTES) drain()
      }
      const finished = drain()
      const facts = finishFile(finished, options)
      if (options.durable) await fsync(finished)
      return facts
    } finally {
      if (fd !== undefined) fs.closeSync(fd)
    }
  }

  async rename(from: string, to: string): Promise<void> {
    fs.renameSync(this.native(from), this.native(to))
  }

  async remove(path: string): Promise<void> {
    fs.unlinkSync(this.native(path))
  }

  async makeDirectory(path: string): Promise<void> {
    try {
      fs.mkdirSync(this.native(path), {recursive: path === ''})
    } catch (error) {
      // A link to a directory does not count: it could lead anywhere.
      const exists = (error as NodeJS.ErrnoException).code === 'EEXIST'
      if (!exists || !fs.lstatSync(this.native(path)).isDirectory()) throw error
    }
  }

  async removeDirectory(path: string): Promise<void> {
    fs.rmdirSync(this.native(path))
  }

  async setAttributes(path: string, {mtime, mode}: Attributes): Promise<void> {
    const file = this.native(path)
    if (mtime !== undefined) fs.lutimesSync(file, Date.now() / 1000, toSeconds(mtime))
    if (mode !== undefined && !fs.lstatSync(file).isSymbolicLink()) fs.chmodSync(file, mode)
  }

  async makeLink(path: string, target: string): Promise<void> {
    fs.symlinkSync(nativePath(target), this.native(path))
  }

  private native(path: string): string | Buffer {
    return nativePath(this.absolute(path))
  }
}
