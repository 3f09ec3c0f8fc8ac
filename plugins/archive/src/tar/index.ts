import {createGunzip, createGzip} from 'node:zlib'
import type {ArchiveFile} from '../archive-file.js'
import type {Archive, ReadSettings} from '../archive.js'
import {batched, CHUNK_SIZE, collect, through} from '../bytes.js'
import {Failure} from '../failure.js'
import {SpooledStream, type Range} from '../spool.js'
import {toMembers, type TarMember} from './members.js'
import {scanTar} from './scan.js'
import {writeTar} from './write.js'

/** A smaller hole in the spool would save next to no room, and cost a write of its own. */
const LEAST_GAP = 16 * 1024

const COMPRESSIONS = [
  {name: 'gzip', magic: /^\x1f\x8b/, ending: /\.(gz|tgz)$/i},
  {name: 'bzip2', magic: /^BZh\d1AY&SY/, ending: /\.(bz2|tbz2?)$/i},
  {name: 'xz', magic: /^\xfd7zXZ\0/, ending: /\.t?xz$/i},
  {name: 'zstd', magic: /^\x28\xb5\x2f\xfd/, ending: /\.t?zst$/i},
]

/** An archive that exists is known by its first bytes, and a new one by its name. */
async function isGzipped(file: ArchiveFile): Promise<boolean> {
  const head = (await collect(file.read(0, Math.min(file.size, 10)))).toString('latin1')
  const compression = COMPRESSIONS.find(({magic, ending}) => (head ? magic.test(head) : ending.test(file.path)))
  if (!compression || compression.name === 'gzip') return compression !== undefined
  throw new Failure('UNSUPPORTED', `${compression.name} compression is not supported`, 'Use a plain or gzip tar.')
}

function unneededContent(members: TarMember[], {isNeeded}: ReadSettings): Range[] {
  const needed = new Set(members.filter(({path}) => isNeeded(path)).map((member) => (member.linkedTo ?? member).record))
  return members
    .filter(({record}) => !needed.has(record) && record.end - record.contentStart >= LEAST_GAP)
    .map(({record}) => ({start: record.contentStart, end: record.end}))
}

/** One pass finds the members. Content then comes from the file or, under gzip, from a second pass into a spool. */
export async function openTar(file: ArchiveFile, settings: ReadSettings): Promise<Archive> {
  const gzipped = await isGzipped(file)
  const gunzip = () => through(file.read(0, file.size), createGunzip({chunkSize: CHUNK_SIZE}))
  const spooled = gzipped ? new SpooledStream(gunzip) : undefined
  const tar = spooled ?? file
  // A plain tar costs no more to scan than its own size, so what lies behind a refused entry can still be read.
  const limit = gzipped ? settings.maxUnpackedSize : Infinity
  const {records, damage} =
    file.size === 0
      ? {records: []}
      : await scanTar(gzipped ? gunzip() : file.read(0, file.size), limit, settings.signal)
  const members = await toMembers(records, tar, settings)
  spooled?.leaveOut(unneededContent(members, settings))
  return {
    members,
    damage,
    rewrite(dropped, added) {
      const bytes = writeTar(tar, members, dropped, added)
      return gzipped ? through(batched(bytes), createGzip({chunkSize: CHUNK_SIZE})) : bytes
    },
    storedTime: (mtime) => Math.floor(mtime / 1000) * 1000,
    close: async () => spooled?.close(),
  }
}
