import {isUtf8} from 'node:buffer'
import {constants} from 'node:fs'
import yauzl, {type Entry, type ZipFile} from 'yauzl'
import type {ArchiveFile} from '../archive-file.js'
import type {Archive, Bytes, Member, ReadSettings} from '../archive.js'
import {checkedContent, collect} from '../bytes.js'
import {damaged, Failure, isSystemError} from '../failure.js'
import {tidyPath} from '../names.js'
import {inflate} from './deflate.js'
import {DEFLATED, NTFS_TIME_FIELD, UNICODE_PATH_FIELD, UNIX_HOST, UNIX_TIME_FIELD, UTF8_NAME} from './records.js'
import {storedTime, writeZip, type ZipMember} from './write.js'

const MAX_LINK_LENGTH = 4096
const MAC_HOST = 19

interface Index {
  members: ZipMember[]
  comment: Buffer
  damage?: Failure
}

export async function openZip(file: ArchiveFile, settings: ReadSettings): Promise<Archive> {
  const {members, comment, damage} = await readIndex(file, settings)
  return {
    members,
    damage,
    storedTime,
    rewrite(dropped, added) {
      const offsets = members.map(({entry}) => entry.relativeOffsetOfLocalHeader)
      const firstOffset = offsets.reduce((a, b) => Math.min(a, b), offsets[0] ?? 0)
      const kept = members.filter(({path}) => !dropped.has(path))
      return writeZip(kept, added, {preamble: file.read(0, firstOffset), comment})
    },
  }
}

async function readIndex(file: ArchiveFile, settings: ReadSettings): Promise<Index> {
  if (!file.handle || file.size === 0) return {members: [], comment: Buffer.alloc(0)}
  const options = {decodeStrings: false, validateEntrySizes: false}
  const zip = await yauzl.fromFdPromise(file.handle.fd, options).catch((error: Error) => {
    throw isSystemError(error)
      ? error
      : new Failure('IO', `this is not a whole zip archive (${error.message})`, 'For a tar, write tar:PATH.')
  })
  const index: Index = {members: [], comment: Buffer.from(zip.comment)}
  try {
    for await (const entry of zip.eachEntry()) {
      settings.signal.throwIfAborted()
      index.members.push(await toMember(entry, decodeName(entry, settings), () => storedBytes(file, zip, entry)))
    }
  } catch (error) {
    if (isSystemError(error) || settings.signal.aborted) throw error
    index.damage = damaged(`its index cannot be read to the end (${(error as Error).message})`)
  }
  return index
}

function isFromUnix(entry: Entry): boolean {
  return [UNIX_HOST, MAC_HOST].includes(entry.versionMadeBy >> 8)
}

function hasField(entry: Entry, ...ids: number[]): boolean {
  return entry.extraFields.some(({id}) => ids.includes(id))
}

/** Many programs write UTF-8 without saying so. What is left is CP437 by the standard, or what the user says. */
function decodeName(entry: Entry, {decodeLegacyName}: ReadSettings): string {
  const {fileNameRaw: bytes, extraFields} = entry
  const name =
    decodeLegacyName && !isUtf8(bytes) && !hasField(entry, UNICODE_PATH_FIELD)
      ? decodeLegacyName(bytes)
      : yauzl.getFileNameLowLevel(isUtf8(bytes) ? UTF8_NAME : 0, bytes, extraFields, true)
  return isFromUnix(entry) ? name : name.replaceAll('\\', '/')
}

async function* storedBytes(file: ArchiveFile, zip: ZipFile, entry: Entry): Bytes {
  const {fileDataStart} = await zip.readLocalFileHeaderPromise(entry, {minimal: true}).catch((error: Error) => {
    throw isSystemError(error) ? error : damaged(error.message)
  })
  yield* file.read(fileDataStart, entry.compressedSize)
}

async function toMember(entry: Entry, name: string, stored: () => Bytes): Promise<ZipMember> {
  const unixMode = isFromUnix(entry) ? entry.externalFileAttributes >>> 16 : 0
  const isDirectory = name.endsWith('/') || (unixMode & constants.S_IFMT) === constants.S_IFDIR
  const member: ZipMember = {
    path: tidyPath(name),
    type: 'directory',
    size: 0,
    mtime: Math.floor(entry.getLastModDate().getTime() / 1000) * 1000,
    mtimePrecision: hasField(entry, UNIX_TIME_FIELD, NTFS_TIME_FIELD) ? undefined : 2000,
    mode: unixMode & 0o777 || undefined,
    entry,
    stored,
  }
  if (isDirectory) return member
  const {uncompressedSize: size, crc32: crc} = entry
  const file: ZipMember = {...member, type: 'file', size, crc, content: () => unpack(entry, stored)}
  if ((unixMode & constants.S_IFMT) !== constants.S_IFLNK) return file
  return {...member, type: 'link', ...(await readLink(file))}
}

async function* unpack(entry: Entry, stored: () => Bytes): Bytes {
  if (!entry.canDecodeFileData()) {
    const reason = entry.isEncrypted() ? 'encryption' : `compression method ${entry.compressionMethod}`
    throw new Failure('UNSUPPORTED', `${reason} is not supported`, 'Unpack this file with unzip or 7z.')
  }
  yield* entry.compressionMethod === DEFLATED ? inflate(stored(), entry) : stored()
}

/** A link is stored as a file that holds its text. */
async function readLink(file: Member): Promise<Pick<Member, 'target' | 'refusal'>> {
  if (file.size > MAX_LINK_LENGTH) return {refusal: damaged('this link is too long')}
  try {
    return {target: String(await collect(checkedContent(file)))}
  } catch (error) {
    if (error instanceof Failure) return {refusal: error}
    throw error
  }
}
