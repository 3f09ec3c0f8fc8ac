import {isAscii, isUtf8} from 'node:buffer'
import {getBOMEncoding, legacyHookDecode} from '@exodus/bytes/encoding.js'
import {declaredEncoding, encodingOfContentType, encodingOfLabel} from './declared.js'
import {detectEncoding} from './detect.js'

const UTF8_BOM_LENGTH = 3
const SWITCH_TO_JIS = ['\x1b$B', '\x1b$@']

export interface EncodingHints {
  /** The user's choice. */
  encoding?: string
  /** The transport's Content-Type. */
  contentType?: string
}

/** The page as valid UTF-8, without a byte order mark. Most pages are that already, and are not copied. */
export function toUtf8(bytes: Buffer, hints: EncodingHints): Buffer {
  const imposed = imposedEncoding(bytes, hints)
  if (!imposed && isAscii(bytes) && !hasJis(bytes)) return bytes
  const encoding = imposed ?? declaredEncoding(bytes) ?? guessEncoding(bytes)
  if (encoding === 'utf-8' && isUtf8(bytes)) return getBOMEncoding(bytes) ? bytes.subarray(UTF8_BOM_LENGTH) : bytes
  return Buffer.from(legacyHookDecode(bytes, encoding))
}

/** What outranks the page's own declaration. */
export function imposedEncoding(bytes: Buffer, {encoding, contentType}: EncodingHints): string | undefined {
  return (
    getBOMEncoding(bytes) ?? encodingOfLabel(encoding) ?? encodingOfContentType(contentType) ?? unmarkedUtf16(bytes)
  )
}

/** Markup in UTF-16 begins with ASCII characters, each beside a zero byte. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  if (bytes[0] !== 0 && bytes[1] !== 0) return undefined
  const start = bytes.toString('latin1', 0, 8)
  if (/^(?:[\t-~]\0){4}/.test(start)) return 'utf-16le'
  return /^(?:\0[\t-~]){4}/.test(start) ? 'utf-16be' : undefined
}

function hasJis(bytes: Buffer): boolean {
  return bytes.includes(0x1b) && SWITCH_TO_JIS.some((escape) => bytes.includes(escape))
}

function guessEncoding(bytes: Buffer): string {
  if (isAscii(bytes)) return 'iso-2022-jp'
  return isMostlyUtf8(bytes) ? 'utf-8' : detectEncoding(bytes)
}

/** A page cut off inside a character, or with a stray byte pasted in, is still UTF-8. */
function isMostlyUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes)) return true
  const text = bytes.toString()
  let balance = 0
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code > 0x7f) balance += code === 0xfffd ? -2 : 1
  }
  return balance > 0
}
