import {isUtf8} from 'node:buffer'
import {posix} from 'node:path'
import {Failure} from './failure.js'

export interface Address {
  /** With http: or https:. */
  origin: URL
  user?: string
  password?: string
  /** Decoded. */
  root: string[]
}

// Unlike `URL`, these keep "?" and "#" in names, and take a password that nobody escaped.
const HOST_AND_PATH = String.raw`(?<host>(?:\[[^\]/]+\]|[^:/@[\]?#\\]+)(?::\d*)?)(?<path>/.*)?$`
const WELL_FORMED = new RegExp(`^dav(?<tls>s?)://(?:(?<login>[^/]*)@)?${HOST_AND_PATH}`, 'is')
const SLASH_IN_PASSWORD = new RegExp(`^dav(?<tls>s?)://(?<login>[^/:]*:.*?)@${HOST_AND_PATH}`, 'is')

export function parseAddress(location: string): Address {
  const {tls, login, host, path = ''} = (WELL_FORMED.exec(location) ?? SLASH_IN_PASSWORD.exec(location))?.groups ?? {}
  const origin = `${tls ? 'https' : 'http'}://${host}`
  if (!host || !URL.canParse(origin)) {
    throw new Failure('USAGE', 'this is not a valid WebDAV URL', {hint: 'The form is davs://user@host:port/path.'})
  }
  const [user, ...password] = login?.split(':') ?? []
  return {
    origin: new URL(origin),
    user: user ? percentDecode(user) : undefined,
    password: password.length > 0 ? percentDecode(password.join(':')) : undefined,
    root: decodePath(posix.normalize(`/${path}`)),
  }
}

export function decodePath(path: string): string[] {
  return path.split('/').filter(Boolean).map(percentDecode)
}

/** A byte that is not UTF-8 becomes the lone surrogate U+DC00 + byte, as treeferry expects. A stray "%" stays. */
function percentDecode(text: string): string {
  const character = /%[cd][\da-f]%[89ab][\da-f]|%e[\da-f](%[89ab][\da-f]){2}|%f[0-4](%[89ab][\da-f]){3}|%[\da-f]{2}/gi
  return text.replace(character, (escaped) => {
    const bytes = Buffer.from(escaped.replaceAll('%', ''), 'hex')
    return isUtf8(bytes) ? bytes.toString() : String.fromCharCode(...[...bytes].map((byte) => 0xdc00 + byte))
  })
}

/** The inverse of {@link decodePath}. */
export function encodePath(segments: string[]): string {
  const encode = (character: string) =>
    character.isWellFormed()
      ? encodeURIComponent(character)
      : `%${(character.charCodeAt(0) - 0xdc00).toString(16).toUpperCase()}`
  return segments.map((segment) => `/${Array.from(segment, encode).join('')}`).join('')
}
