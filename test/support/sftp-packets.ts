// SFTP 3 on the wire. Not ssh2's server side: that cannot announce extensions, or send a name that is not UTF-8.

export const STATUS = {ok: 0, eof: 1, noSuchFile: 2, denied: 3, failure: 4, badMessage: 5, unsupported: 8}

export interface RawAttributes {
  size?: number
  mode?: number
  /** In seconds. */
  mtime?: number
}

export interface Row {
  name: string
  longname: string
  attributes: RawAttributes
}

export type Reply =
  | {status: number; message?: string}
  | {handle: string}
  | {data: Buffer}
  | {rows: Row[]}
  | {attributes: RawAttributes}
  | {extended: Buffer}

/** Names and paths here are bytes, held as Latin-1 strings. */
export interface Request {
  /** Such as "OPEN", or the name of an extension without its "@openssh.com". */
  verb: string
  id: number
  /** Absolute on the server. For a request on a handle, the path that was opened. */
  path: string
  /** The second path of a rename or a link. */
  other: string
  handle: string
  flags: number
  offset: number
  length: number
  data: Buffer
  attributes: RawAttributes
}

const VERBS =
  'OPEN CLOSE READ WRITE LSTAT FSTAT SETSTAT FSETSTAT OPENDIR READDIR REMOVE MKDIR RMDIR REALPATH STAT RENAME READLINK SYMLINK'.split(
    ' ',
  )

const FIELDS: Record<string, (keyof Request)[]> = {
  OPEN: ['path', 'flags', 'attributes'],
  CLOSE: ['handle'],
  READ: ['handle', 'offset', 'length'],
  WRITE: ['handle', 'offset', 'data'],
  FSTAT: ['handle'],
  SETSTAT: ['path', 'attributes'],
  FSETSTAT: ['handle', 'attributes'],
  READDIR: ['handle'],
  RENAME: ['path', 'other'],
  SYMLINK: ['path', 'other'],
  'posix-rename': ['path', 'other'],
  fsync: ['handle'],
  fstatvfs: ['handle'],
  limits: [],
}

export function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32BE(value)
  return bytes
}

export function uint64(value: number): Buffer {
  return Buffer.concat([uint32(Math.floor(value / 2 ** 32)), uint32(value % 2 ** 32)])
}

export function string(value: string | Buffer): Buffer {
  return Buffer.concat([uint32(value.length), typeof value === 'string' ? Buffer.from(value, 'latin1') : value])
}

export function packet(type: number, ...parts: Buffer[]): Buffer {
  return string(Buffer.concat([Buffer.of(type), ...parts]))
}

function encodeAttributes({size, mode, mtime}: RawAttributes): Buffer {
  const parts = [
    size === undefined ? [] : [uint64(size)],
    [],
    mode === undefined ? [] : [uint32(mode)],
    mtime === undefined ? [] : [uint32(mtime), uint32(mtime)],
  ]
  const flags = parts.reduce((sum, part, bit) => sum + (part.length > 0 ? 1 << bit : 0), 0)
  return Buffer.concat([uint32(flags), ...parts.flat()])
}

export function encodeReply(id: number, reply: Reply): Buffer {
  const head = uint32(id)
  if ('status' in reply) return packet(101, head, uint32(reply.status), string(reply.message ?? ''), string(''))
  if ('handle' in reply) return packet(102, head, string(reply.handle))
  if ('data' in reply) return packet(103, head, string(reply.data))
  if ('attributes' in reply) return packet(105, head, encodeAttributes(reply.attributes))
  if ('extended' in reply) return packet(201, head, reply.extended)
  const rows = reply.rows.flatMap((row) => [string(row.name), string(row.longname), encodeAttributes(row.attributes)])
  return packet(104, head, uint32(reply.rows.length), ...rows)
}

/** `payload` is a packet without its length. */
export function decodeRequest(payload: Buffer): Request {
  let at = 1
  const number = () => payload.readUInt32BE((at += 4) - 4)
  const long = () => number() * 2 ** 32 + number()
  const data = () => {
    const length = number()
    return payload.subarray(at, (at += length))
  }
  const text = () => data().toString('latin1')
  const attributes = (): RawAttributes => {
    const flags = number()
    const size = flags & 1 ? long() : undefined
    if (flags & 2) long()
    const mode = flags & 4 ? number() : undefined
    return {size, mode, mtime: flags & 8 ? [number(), number()][1] : undefined}
  }
  const readers = {path: text, other: text, handle: text, flags: number, offset: long, length: number, data, attributes}
  const id = number()
  const verb = payload[0] === 200 ? text().replace('@openssh.com', '') : VERBS[payload[0] - 3]
  const fields = (FIELDS[verb] ?? ['path']).map((field) => [field, readers[field as keyof typeof readers]()])
  return {verb, id, ...Object.fromEntries(fields)}
}
