import {TreeferryError, usageError} from '../errors.js'
import {decodeName, encodeName} from '../names.js'

/** Converts between names and a server's bytes. Whatever `decode` gives, `encode` turns back into the same bytes. */
export interface NameEncoding {
  decode(bytes: Buffer): string
  /** Throws if the encoding lacks one of the characters. */
  encode(name: string): Buffer
  /** True if plain UTF-8, with no help from here, is exact for this name. */
  isPlain(name: string): boolean
}

const UTF8: NameEncoding = {
  decode: decodeName,
  encode: encodeName,
  isPlain: (name) => name.isWellFormed() && !name.includes('\ufffd'),
}

const MULTI_BYTE = ['big5', 'euc-jp', 'euc-kr', 'gb18030', 'gbk', 'shift_jis']
/** In these, the byte of "/" need not be a slash. */
const UNFIT = ['iso-2022-jp', 'replacement', 'utf-16be', 'utf-16le']
const ESCAPED_BYTES = /([\udc80-\udcff]+)/u

/** `label` is that of `--name-encoding`. */
export async function loadNameEncoding(label: string | undefined): Promise<NameEncoding> {
  if (label === undefined) return UTF8
  const {normalizeEncoding, TextDecoder} = await import('@exodus/bytes/encoding.js')
  const encoding = normalizeEncoding(label)
  if (!encoding || UNFIT.includes(encoding)) {
    throw usageError(
      `--name-encoding: ${label} is not an encoding for names`,
      'Try windows-1252, koi8-r, shift_jis or gbk.',
    )
  }
  if (encoding === 'utf-8') return UTF8
  const decoder = new TextDecoder(encoding)
  const encodeText = MULTI_BYTE.includes(encoding)
    ? (await import('@exodus/bytes/multi-byte.js')).createMultibyteEncoder(encoding)
    : (await import('@exodus/bytes/single-byte.js')).createSinglebyteEncoder(encoding)

  const tryEncode = (name: string): Buffer | undefined => {
    try {
      return Buffer.concat(name.split(ESCAPED_BYTES).map((part, n) => (n % 2 ? encodeName(part) : encodeText(part))))
    } catch {
      return undefined
    }
  }
  return {
    decode(bytes) {
      const name = decoder.decode(bytes)
      if (tryEncode(name)?.equals(bytes)) return name
      return Array.from(bytes, (byte) => decodeName(Buffer.of(byte))).join('')
    },
    encode(name) {
      const bytes = tryEncode(name)
      if (bytes) return bytes
      throw new TreeferryError('UNSAFE_NAME', `the name cannot be written in ${encoding}`, {
        hint: 'Check --name-encoding.',
      })
    },
    isPlain: (name) => /^[\0-\x7f]*$/.test(name),
  }
}
