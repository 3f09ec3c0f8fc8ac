import type {Semaphore} from '../../concurrency.js'
import {TreeferryError} from '../../errors.js'
import type {WriteOptions} from '../provider.js'
import {OPEN, typeOf} from './examine.js'
import {ifRefused, ifUnsupported, isRefusal, noSpace} from './failures.js'
import type {Session} from './sessions.js'

/** A disk with less room than this is taken for the cause of a write that failed without a reason. */
const NEARLY_FULL_BYTES = 1024 * 1024
const READABLE_BY_ALL = 0o044
const OWNER_READS_AND_WRITES = 0o600

async function openAt({channel, handles}: Session, path: string, {offset, mode}: WriteOptions): Promise<Buffer> {
  const existing = await channel.lstat(path).catch(ifRefused)
  const type = existing && typeOf(existing)
  if (type === 'directory') throw new TreeferryError('IN_THE_WAY', 'a directory stands where a file is needed')
  if (offset > 0 && (type === 'link' || (existing?.size ?? 0) < offset)) {
    throw new TreeferryError('SHORT_TRANSFER', 'the partial file has shrunk')
  }
  // Writing through a link could lead anywhere.
  if (type === 'link') await channel.remove(path)
  const flags = offset > 0 ? OPEN.write : OPEN.write | OPEN.create | OPEN.truncate
  // A private file is private from its first byte.
  const isPrivate = mode !== undefined && (mode & READABLE_BY_ALL) !== READABLE_BY_ALL
  const open = (): Promise<Buffer> => channel.open(path, flags)
  const openPrivately = async (): Promise<Buffer> =>
    (await channel.open(path, flags, {mode: mode! | OWNER_READS_AND_WRITES}).catch(ifUnsupported)) ?? open()
  const handle = await handles.acquire('writing', isPrivate ? openPrivately : open)
  if (offset > 0 && existing!.size! > offset) {
    await channel.truncate(handle, offset).catch((error: unknown) => {
      handles.drop(handle)
      throw error
    })
  }
  return handle
}

/** Writes with many requests under way, and resolves once the server has confirmed them all and closed the file. */
export async function upload(
  session: Session,
  unconfirmed: Semaphore,
  path: string,
  content: AsyncIterable<Uint8Array>,
  options: WriteOptions,
): Promise<void> {
  const {channel, handles} = session
  const handle = await openAt(session, path, options)
  const writeSize = channel.internals.limits.write
  const writing = new Set<Promise<void>>()
  let failure: {position: number; error: unknown} | undefined

  const send = (bytes: Buffer, position: number): void => {
    const request: Promise<void> = channel
      .write(handle, bytes, position)
      .catch((error: unknown) => {
        if (!failure || position < failure.position) failure = {position, error}
      })
      .then(() => {
        unconfirmed.release(bytes.length)
        writing.delete(request)
      })
    writing.add(request)
  }

  const sendAll = async (): Promise<void> => {
    let position = options.offset
    for await (const chunk of content) {
      for (let at = 0; at < chunk.length; at += writeSize) {
        if (failure) return
        const bytes = Buffer.from(chunk.buffer, chunk.byteOffset + at, Math.min(writeSize, chunk.length - at))
        await unconfirmed.acquire(bytes.length)
        send(bytes, position)
        position += bytes.length
      }
    }
  }

  const giveUp = async ({position, error}: NonNullable<typeof failure>): Promise<never> => {
    if (!isRefusal(error)) throw error
    const free = error.code === 'IO' ? await channel.freeBytes(handle).catch(ifRefused) : undefined
    // Later writes may have succeeded. A file with a hole must never be resumed from its length.
    await channel.truncate(handle, position).catch(() => channel.remove(path).catch(ifRefused))
    throw free !== undefined && free < NEARLY_FULL_BYTES ? noSpace() : error
  }

  try {
    try {
      await sendAll()
    } finally {
      await Promise.all(writing)
      if (failure) await giveUp(failure)
    }
    if (options.durable) await channel.flush(handle).catch(ifUnsupported)
  } catch (error) {
    await handles.release(handle).catch(() => {})
    throw error
  }
  await handles.release(handle)
}
