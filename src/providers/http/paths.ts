import {createHash} from 'node:crypto'
import {posix} from 'node:path'
import {legacyHookDecode, normalizeEncoding} from '@exodus/bytes/encoding.js'
import {usageError} from '../../errors.js'
import {encodeName} from '../../names.js'
import {lastSegment, segmentsBelow, splitQuery, unescapeBytes} from './urls.js'

const PAGE_EXTENSION = /^\.(html?|[xs]html)$/i
const NEVER_IN_A_NAME = /[/\0]/g
const UNWISE_IN_A_NAME = /[/\\\0-\x1f\x7f\udc80-\udcff]/gu

/** `listed` files are named by a directory index, and keep that name exactly. */
export type Naming = 'listed' | 'page' | 'file'

export function checkNameEncoding(label: string | undefined): void {
  if (label === undefined || !/^$|^utf-16|^replacement$/.test(normalizeEncoding(label) ?? '')) return
  throw usageError(`--name-encoding ${label} is not an encoding of names`, 'Use a label such as latin1 or shift_jis.')
}

/** Maps the URLs below `root` to paths. A URL's path depends on no other URL. */
export class Paths {
  constructor(
    readonly root: string,
    private readonly encoding?: string,
  ) {}

  /** The directory that holds `url`, or that it names if it ends in a slash. */
  directory(url: string, naming: Naming): string {
    const segments = segmentsBelow(this.root, url)?.slice(0, -1) ?? []
    return segments
      .filter(Boolean)
      .map((segment) => this.decode(segment, naming))
      .join('/')
  }

  /** A page's name always ends like one, so that `/about` leaves room for `/about/team` whether that exists or not. */
  name(url: string, naming: Naming): string {
    const name = this.decode(lastSegment(url), naming) || 'index'
    const extension = posix.extname(name)
    const query = this.decode(splitQuery(url)[1], naming)
    const suffix = query && `@${query}`
    if (naming === 'page' && !PAGE_EXTENSION.test(extension)) return `${name}${suffix}.html`
    return name.slice(0, name.length - extension.length) + suffix + extension
  }

  /** The one URL outside `root` is the root's own, without its slash. */
  file(url: string, naming: Naming): string {
    const name = this.name(segmentsBelow(this.root, url) ? url : this.root, naming)
    return posix.join(this.directory(url, naming), name)
  }

  /** An index gives the bytes on the server's disk, but browsers send a link's path as UTF-8 whatever the site. */
  private decode(segment: string, naming: Naming): string {
    let name = unescapeBytes(segment)
    if (this.encoding && (naming === 'listed' || !name.isWellFormed())) {
      const decoded = legacyHookDecode(encodeName(name), this.encoding)
      if (!decoded.includes('\ufffd')) name = decoded
    }
    const escape = (character: string) => `%${encodeName(character).toString('hex').toUpperCase()}`
    return name.replace(naming === 'listed' ? NEVER_IN_A_NAME : UNWISE_IN_A_NAME, escape)
  }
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
