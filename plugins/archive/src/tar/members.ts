import {isUtf8} from 'node:buffer'
import type {Header} from 'tar-stream'
import type {Member, ReadSettings} from '../archive.js'
import {collect, type RandomAccess} from '../bytes.js'
import {Failure} from '../failure.js'
import {decodeBytes, tidyPath} from '../names.js'
import type {TarRecord} from './scan.js'

type Pax = Partial<Record<string, string>>

export interface TarMember extends Member {
  record: TarRecord
  /** The member whose content a hard link shares. */
  linkedTo?: TarMember
}

const TYPES: Record<Header['type'], Member['type']> = {
  file: 'file',
  'contiguous-file': 'file',
  link: 'file',
  symlink: 'link',
  directory: 'directory',
  'block-device': 'other',
  'character-device': 'other',
  fifo: 'other',
}

export async function toMembers(records: TarRecord[], tar: RandomAccess, settings: ReadSettings): Promise<TarMember[]> {
  const decode = (bytes: Buffer) =>
    isUtf8(bytes) ? bytes.toString() : (settings.decodeLegacyName ?? decodeBytes)(bytes)
  const members: TarMember[] = []
  const byPath = new Map<string, TarMember>()
  for (const record of records) {
    const name = decode(await nameBytes(record, 'path', tar))
    const linkName = decode(await nameBytes(record, 'linkpath', tar))
    const member = toMember(record, name, tar)
    if (record.header.type === 'symlink') member.target = linkName
    if (record.header.type === 'link') shareContent(member, byPath.get(tidyPath(linkName)))
    members.push(member)
    byPath.set(member.path, member)
  }
  return members
}

function paxOf(header: Header): Pax {
  return header.pax ?? {}
}

async function nameBytes({header, start, contentStart}: TarRecord, key: 'path' | 'linkpath', tar: RandomAccess) {
  const fromPax = paxOf(header)[key]
  if (!fromPax) return Buffer.from((key === 'path' ? header.name : header.linkname) ?? '', 'latin1')
  if (!fromPax.includes('\ufffd')) return Buffer.from(fromPax)
  // tar-stream reads pax as UTF-8, which has lost this name's bytes. Its record is "LENGTH key=value\n".
  const headers = await collect(tar.read(start, contentStart - start))
  const match = new RegExp(`(?<=[\0\n])(\\d+) ${key}=`).exec(headers.toString('latin1'))
  return match
    ? headers.subarray(match.index + match[0].length, match.index + Number(match[1]) - 1)
    : Buffer.from(fromPax)
}

function toMember(record: TarRecord, name: string, tar: RandomAccess): TarMember {
  const {header, crc, contentStart} = record
  const {uid, gid, uname, gname} = header
  const pax = paxOf(header)
  // GNU's incremental archives give directories a type of their own.
  const type = name.endsWith('/') && !header.type ? 'directory' : TYPES[header.type]
  const mtime = Math.floor(Number(pax.mtime ?? header.mtime.getTime() / 1000)) * 1000
  const member: TarMember = {
    path: tidyPath(pax['GNU.sparse.name'] ?? name),
    type: type ?? 'other',
    size: 0,
    mtime: Number.isFinite(mtime) ? mtime : undefined,
    mode: header.mode & 0o777,
    owner: {uid, gid, uname, gname},
    record,
  }
  if (!type || Object.keys(pax).some((key) => key.startsWith('GNU.sparse.'))) {
    const message = 'sparse files and other GNU extensions are not supported'
    return {...member, refusal: new Failure('UNSUPPORTED', message, 'Unpack this entry with tar.')}
  }
  return type === 'file'
    ? {...member, size: header.size, crc, content: () => tar.read(contentStart, header.size)}
    : member
}

function shareContent(link: TarMember, linkedTo: TarMember | undefined): void {
  if (!linkedTo || linkedTo.type === 'directory') {
    link.refusal = new Failure('LINK_BROKEN', 'a hard link to something that is not a file of the archive')
    return
  }
  const {type, size, crc, content, target, refusal} = linkedTo
  Object.assign(link, {linkedTo, type, size, crc, content, target, refusal})
}
