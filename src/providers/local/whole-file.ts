import fs from 'node:fs'
import {TreeferryError} from '../../errors.js'
import {nativePath} from '../../names.js'
import type {Attributes, Facts} from '../provider.js'
import {toFacts, toSeconds} from './facts.js'

// These block on purpose: for a small file, trips through the thread pool cost more than the system calls.

export interface WholeFileTarget extends Attributes {
  /** Absolute, and in one directory. */
  path: string
  temporaryPath: string
  durable?: boolean
}

/** Rejects with SOURCE_CHANGED unless the file stood still while it was read, and with TOO_LARGE before reading. */
export function readWholeFile(
  path: string,
  maxBytes: number,
  allocate: (length: number) => Buffer,
): {bytes: Buffer; facts: Facts} {
  // Non-blocking, so that a file replaced by a pipe cannot hang the thread.
  const fd = fs.openSync(nativePath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
  try {
    const before = fs.fstatSync(fd)
    if (before.size > maxBytes) throw new TreeferryError('TOO_LARGE', `larger than the limit of ${maxBytes} bytes`)
    const buffer = allocate(before.size + 1)
    let length = 0
    let count: number
    do length += count = fs.readSync(fd, buffer, length, buffer.length - length, null)
    while (count > 0 && length < before.size)
    const after = fs.fstatSync(fd)
    if (!before.isFile() || length !== before.size || length !== after.size || after.mtimeMs !== before.mtimeMs) {
      throw new TreeferryError('SOURCE_CHANGED', 'changed while it was being read', {transient: true})
    }
    return {bytes: buffer.subarray(0, length), facts: toFacts(before)}
  } finally {
    fs.closeSync(fd)
  }
}

/** Creates the file anew, so that a link left under its name is never followed. */
export function createFile(path: string, mode: number | undefined): number {
  const create = (): number => fs.openSync(nativePath(path), 'wx', mode === undefined ? 0o666 : mode | 0o600)
  try {
    return create()
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
    fs.unlinkSync(nativePath(path))
    return create()
  }
}

/** Sets what the file system can hold, and returns the facts as stored. */
export function finishFile(fd: number, {mode, mtime}: Attributes): Facts {
  try {
    if (mtime !== undefined) fs.futimesSync(fd, Date.now() / 1000, toSeconds(mtime))
    const facts = toFacts(fs.fstatSync(fd))
    if (mode === undefined || mode === facts.mode) return facts
    fs.fchmodSync(fd, mode)
  } catch (error) {
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error
  }
  return toFacts(fs.fstatSync(fd))
}

/** The file appears whole or not at all. */
export function writeWholeFile(content: Uint8Array | string | readonly Uint8Array[], target: WholeFileTarget): Facts {
  const fd = createFile(target.temporaryPath, target.mode)
  try {
    let facts: Facts
    try {
      if (typeof content === 'string' || ArrayBuffer.isView(content)) fs.writeFileSync(fd, content)
      else for (const piece of content) fs.writeFileSync(fd, piece)
      facts = finishFile(fd, target)
      if (target.durable) fs.fsyncSync(fd)
    } finally {
      fs.closeSync(fd)
    }
    fs.renameSync(nativePath(target.temporaryPath), nativePath(target.path))
    return facts
  } catch (error) {
    fs.rmSync(nativePath(target.temporaryPath), {force: true})
    throw error
  }
}

/** Opens the file only once it is read from, so that a reader who never starts leaves no stream behind. */
export async function* readLazily(path: string, start = 0): AsyncIterable<Uint8Array> {
  yield* fs.createReadStream(path, {start}) as AsyncIterable<Uint8Array>
}
