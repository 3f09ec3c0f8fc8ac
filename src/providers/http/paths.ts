import {createHash} from 'node:crypto'
import {posix} from 'node:path'
import {encodeName} from '../../names.js'
import {lastSegment, segmentsBelow, splitQuery, unescapeBytes} from './urls.js'

const PAGE_EXTENSION = /^\.(html?|[xs]html)$/i
const NEVER_IN_A_NAME = /[/\0]/g
const UNWISE_IN_A_NAME = /[/\\\0-\x1f\x7f\udc80-\udcff]/gu

/** `listed` files are named by a directory index, and keep that name exactly. */
export type Naming = 'listed' | 'page' | 'file'

function toName(segment: string, naming: Naming): string {
  const escape = (character: string) => `%${encodeName(character).toString('hex').toUpperCase()}`
  return unescapeBytes(segment).replace(naming === 'listed' ? NEVER_IN_A_NAME : UNWISE_IN_A_NAME, escape)
}

/** The directory that holds `url`, or that it names if it ends in a slash. */
export function directoryPath(root: string, url: string, naming: Naming): string {
  const segments = segmentsBelow(root, url)?.slice(0, -1) ?? []
  return segments
    .filter(Boolean)
    .map((segment) => toName(segment, naming))
    .join('/')
}

/** A page's name always ends like one, so that `/about` leaves room for `/about/team` whether that exists or not. */
export function fileName(url: string, naming: Naming): string {
  const name = toName(lastSegment(url), naming) || 'index'
  const extension = posix.extname(name)
  const query = toName(splitQuery(url)[1], naming)
  const suffix = query && `@${query}`
  if (naming === 'page' && !PAGE_EXTENSION.test(extension)) return `${name}${suffix}.html`
  return name.slice(0, name.length - extension.length) + suffix + extension
}

/** Depends on nothing but its arguments. The one URL outside `root` is the root's own, without its slash. */
export function filePath(root: string, url: string, naming: Naming): string {
  const name = fileName(segmentsBelow(root, url) ? url : root, naming)
  return posix.join(directoryPath(root, url, naming), name)
}

/** The path for a URL whose own is taken. It is the same on any host. */
export function sparePath(path: string, url: string): string {
  const {pathname, search} = new URL(url)
  const mark = createHash('sha256')
    .update(pathname + search)
    .digest('hex')
    .slice(0, 10)
  const extension = posix.extname(path)
  return `${path.slice(0, path.length - extension.length)}~${mark}${extension}`
}

export function splitPath(path: string): [dir: string, name: string] {
  const at = path.lastIndexOf('/')
  return [path.slice(0, Math.max(at, 0)), path.slice(at + 1)]
}
