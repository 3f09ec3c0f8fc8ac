import {hash} from 'node:crypto'
import type {OutgoingHttpHeaders} from 'node:http'
import type {Facts} from '../provider.js'
import type {Reply} from '../../net/http/reply.js'
import {isGzipFile} from '../../net/http/urls.js'

export const LARGEST_TO_PARSE = 64 * 1024 * 1024

/** What is known of the content at a URL. Headers are kept as the server sent them. */
export interface RemoteFile {
  /** Without a session id. */
  url: string
  /** What was requested in this run, where that is not `url`. It is never saved. */
  address?: string
  size?: number
  contentType?: string
  etag?: string
  lastModified?: string
  /** A hash of the content, if all of it was seen. */
  digest?: string
  /** Of a page: copies that differ only in session ids, times and the like share one of these. */
  fingerprints?: string[]
  /** Python's server answers 304 without a date, also for a file that an older one has replaced. */
  hidesRollbacks?: true
}

export function describe(url: string, {size, headers}: Reply): RemoteFile {
  const {etag, server = '', 'content-type': contentType, 'last-modified': lastModified} = headers
  const hidesRollbacks = (!etag && String(server).startsWith('SimpleHTTP/')) || undefined
  return {url, size, contentType, etag, lastModified, hidesRollbacks}
}

export function digestOf(body: Buffer): string {
  return hash('sha256', body, 'base64url').slice(0, 20)
}

/** Compressing an answer makes nginx weaken its tag and Apache extend it, though the file is the same. */
function plainTag(etag: string): string {
  return etag.replace(/^W\//, '').replace(/-(gzip|br)"$/, '"')
}

function parseDate(text = ''): number | undefined {
  const time = Date.parse(/\d{4}$/.test(text) && !/[+-]\d{4}$/.test(text) ? `${text} GMT` : text)
  return Number.isNaN(time) ? undefined : time - (time % 1000)
}

export function factsOf({size, contentType, etag, lastModified, digest}: RemoteFile): Facts {
  return {type: 'file', size, contentType, mtime: parseDate(lastModified), version: etag ? plainTag(etag) : digest}
}

export function isPage({contentType = ''}: Pick<RemoteFile, 'contentType'>): boolean {
  return /^\s*(text\/html|application\/xhtml\+xml)\s*(;|,|$)/i.test(contentType)
}

export function isStylesheet({contentType = ''}: RemoteFile): boolean {
  return /^\s*text\/css\b/i.test(contentType)
}

export function hasValidator(file: RemoteFile): boolean {
  return Boolean(file.etag ?? file.lastModified)
}

/** False if the size or a validator shows a change. */
export function seemsUnchanged(before: RemoteFile, now: RemoteFile): boolean {
  if (before.size !== undefined && now.size !== undefined && before.size !== now.size) return false
  if (before.etag && now.etag) return plainTag(before.etag) === plainTag(now.etag)
  return before.lastModified === now.lastModified
}

export function haveSameContent(a: RemoteFile, b: RemoteFile): boolean {
  if (a.fingerprints && b.fingerprints) return a.fingerprints.some((each) => b.fingerprints!.includes(each))
  return a.digest && b.digest ? a.digest === b.digest : hasValidator(a) && seemsUnchanged(a, b)
}

/** To If-Modified-Since, 304 only means "no newer". */
export function wasRolledBack(before: RemoteFile, now: RemoteFile): boolean {
  return !before.etag && (parseDate(now.lastModified) ?? Infinity) < (parseDate(before.lastModified) ?? -Infinity)
}

export function unlessUnchanged({etag, lastModified, hidesRollbacks}: RemoteFile): OutgoingHttpHeaders {
  // Apache never matches the extended tag that it sent, only the plain one.
  if (etag) return {'if-none-match': /-(gzip|br)"$/.test(etag) ? `${etag}, ${plainTag(etag)}` : etag}
  return lastModified && !hidesRollbacks ? {'if-modified-since': lastModified} : {}
}

export function rangeFrom({etag, lastModified}: RemoteFile, offset: number): OutgoingHttpHeaders {
  // A weak tag is not allowed in If-Range.
  const validator = etag && etag === plainTag(etag) ? etag : lastModified
  return {range: `bytes=${offset}-`, 'accept-encoding': 'identity', ...(validator && {'if-range': validator})}
}

export function acceptedEncodings(url: string, compress = true): OutgoingHttpHeaders {
  return {'accept-encoding': compress && !isGzipFile(url) ? 'gzip, deflate, br' : 'identity'}
}
