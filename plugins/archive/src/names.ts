import {isUtf8} from 'node:buffer'
import {Failure} from './failure.js'

/** Drops "./" prefixes, doubled slashes and a final slash. A leading slash stays, to be refused. */
export function tidyPath(name: string): string {
  const segments = name.split('/').filter((segment) => segment !== '' && segment !== '.')
  return (name.startsWith('/') && segments.length > 0 ? '/' : '') + segments.join('/')
}

export function leadsOutside(path: string): boolean {
  return /^\/|^[a-z]:[/\\]|(^|\/)\.\.(\/|$)/i.test(path)
}

/** UTF-8 without loss: any other byte becomes the lone surrogate U+DC00 + byte, as treeferry expects. */
export function decodeBytes(bytes: Buffer): string {
  const pieces = bytes
    .toString('latin1')
    .match(/[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|./gs)
  const decoded = (pieces ?? []).map((piece) => {
    const character = Buffer.from(piece, 'latin1')
    return isUtf8(character)
      ? character.toString()
      : String.fromCharCode(...[...character].map((byte) => 0xdc00 + byte))
  })
  return decoded.join('')
}

export async function legacyDecoder(label: string): Promise<(bytes: Buffer) => string> {
  const {TextDecoder} = await import('@exodus/bytes/encoding.js')
  try {
    const decoder = new TextDecoder(label, {fatal: true})
    return (bytes) => {
      try {
        return decoder.decode(bytes)
      } catch {
        return decodeBytes(bytes)
      }
    }
  } catch {
    throw new Failure('USAGE', `--name-encoding ${label} is not a known encoding`, 'Try windows-1252 or shift_jis.')
  }
}
