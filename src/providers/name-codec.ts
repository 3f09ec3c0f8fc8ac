import {TreeferryError, usageError} from '../errors.js'
import {decodeName, encodeName} from '../names.js'

/** Between names and the server's bytes, held as Latin-1 strings. No byte is lost either way. */
export interface NameCodec {
  isUtf8: boolean
  decode(bytes: string): string
  encode(name: string): string
}

const ASCII = /^[\x00-\x7f]*$/
const ESCAPED_BYTES = /([\udc80-\udcff]+)/u
const MULTI_BYTE = ['big5', 'euc-jp', 'euc-kr', 'gb18030', 'gbk', 'shift_jis']

const UTF8: NameCodec = {
  isUtf8: true,
  decode: (bytes) => (ASCII.test(bytes) ? bytes : decodeName(Buffer.from(bytes, 'latin1'))),
  encode: (name) => (ASCII.test(name) ? name : encodeName(name).toString('latin1')),
}

export async function nameCodec(label: string | undefined): Promise<NameCodec> {
  if (label === undefined) return UTF8
  const {normalizeEncoding, TextDecoder} = await import('@exodus/bytes/encoding.js')
  const encoding = normalizeEncoding(label)
  if (encoding === 'utf-8') return UTF8
  if (!encoding || /^(utf-16|iso-2022|replacement)/.test(encoding)) {
    throw usageError(
      `--name-encoding ${label} is not an encoding of file names`,
      'Examples: windows-1252, koi8-r, shift_jis.',
    )
  }
  const decoder = new TextDecoder(encoding)
  const toBytes = MULTI_BYTE.includes(encoding)
    ? (await import('@exodus/bytes/multi-byte.js')).createMultibyteEncoder(encoding)
    : (await import('@exodus/bytes/single-byte.js')).createSinglebyteEncoder(encoding)
  const tryEncoding = (name: string): string | undefined => {
    try {
      const parts = name.normalize().split(ESCAPED_BYTES)
      return Buffer.concat(parts.map((part, n) => (n % 2 ? encodeName(part) : toBytes(part)))).toString('latin1')
    } catch {
      return undefined
    }
  }
  return {
    isUtf8: false,
    decode(bytes) {
      if (ASCII.test(bytes)) return bytes
      const name = decoder.decode(Buffer.from(bytes, 'latin1'))
      if (tryEncoding(name) === bytes) return name
      return bytes.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)))
    },
    encode(name) {
      const bytes = ASCII.test(name) ? name : tryEncoding(name)
      if (bytes === undefined) throw new TreeferryError('UNSUPPORTED', `the name cannot be written in ${encoding}`)
      return bytes
    },
  }
}
