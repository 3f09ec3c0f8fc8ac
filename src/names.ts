import {isUtf8} from 'node:buffer'

const ESCAPE_BASE = 0xdc00
const ESCAPED_BYTE = /([\udc80-\udcff])/u

/** Decodes UTF-8 without loss: any other byte becomes the lone surrogate U+DC00 + byte. */
export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  let name = ''
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at]!
    const character = bytes.subarray(at, at + (lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4))
    const valid = isUtf8(character)
    name += valid ? character.toString() : String.fromCharCode(ESCAPE_BASE + lead)
    at += valid ? character.length : 1
  }
  return name
}

/** The exact inverse of {@link decodeName}. */
export function encodeName(name: string): Buffer {
  if (name.isWellFormed()) return Buffer.from(name)
  const parts = name.split(ESCAPED_BYTE)
  return Buffer.concat(
    parts.map((part, n) => (n % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  )
}

/** A path as `node:fs` needs it. */
export function nativePath(path: string): string | Buffer {
  return path.isWellFormed() ? path : encodeName(path)
}
