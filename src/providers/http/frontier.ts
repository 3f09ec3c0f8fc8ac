import {TreeferryError} from '../../errors.js'
import type {ConnectOptions} from '../provider.js'
import type {IndexEntry} from './directory-index.js'
import {directoryOf, lastSegment, mayBePage, splitQuery} from './urls.js'

const DEFAULT_MAX_PAGES = 100_000
const DEFAULT_MAX_LINK_DEPTH = 1000
const MOST_REPEATS = 10
const TRAP_HINT = 'If the site makes up pages without end, leave that directory out with --exclude.'

export interface Task extends IndexEntry {
  /** The directory that links from here must stay in. Absent in a tree of indexes, where links are not followed. */
  site?: string
  /** The page, index or sitemap that led here. */
  from?: string
  /** The filters leave it out, so it is not requested. */
  isExcluded?: boolean
  /** Counts towards the limits whatever its name, since the page that led here was named like no page either. */
  countsAsPage?: boolean
}

function limitError(message: string, advice = ''): TreeferryError {
  return new TreeferryError('LIMIT', message, {hint: `${advice} ${TRAP_HINT}`.trim()})
}

/** The mark of a relative link on a page that is served at every path. */
function repeatsItself({url, site}: Task): boolean {
  const segments = splitQuery(url)[0].slice(site?.length).split('/').sort()
  return site !== undefined && segments.some((segment, n) => segment === segments[n + MOST_REPEATS])
}

/** The URLs still to visit, handed out a level at a time so that a page's depth is its least. Each is taken once. */
export class Frontier {
  private readonly seen = new Set<string>()
  /** The first index that had each fingerprint. */
  private readonly indexes = new Map<string, string>()
  private next: Task[] = []
  private depth = 0
  private pages = 0
  private readonly maxPages: number
  private readonly maxDepth: number
  private readonly limits: Record<'pages' | 'depth' | 'repeats', TreeferryError>

  constructor(options: ConnectOptions) {
    this.maxPages = options.maxPages ?? DEFAULT_MAX_PAGES
    this.maxDepth = options.maxLinkDepth ?? DEFAULT_MAX_LINK_DEPTH
    this.limits = {
      pages: limitError(`the crawl reached its limit of ${this.maxPages} pages`, 'Raise --max-pages.'),
      depth: limitError(`the crawl reached its depth limit of ${this.maxDepth} links`, 'Raise --max-link-depth.'),
      repeats: limitError(`the crawl reached its limit of ${MOST_REPEATS} equal names in one path`),
    }
  }

  has(url: string): boolean {
    return this.seen.has(url)
  }

  /** For a URL that is visited out of turn. False if it was already taken. */
  claim(url: string): boolean {
    return this.seen.size < this.seen.add(url).size
  }

  /** Returns the limit that keeps the task out, if any. The limits leave a page its images and an index its files. */
  add(task: Task): TreeferryError | undefined {
    if (task.site ? task.countsAsPage || mayBePage(task.url) : !lastSegment(task.url)) {
      const refusal = this.refusalOf(task)
      if (refusal) return refusal
      this.pages++
    }
    this.seen.add(task.url)
    this.next.push(task)
    return undefined
  }

  /** Servers show a link to a directory above as a subdirectory, which then holds the whole tree again. */
  refuseLoop(url: string, fingerprint: string): void {
    const first = this.indexes.get(fingerprint) ?? url
    this.indexes.set(fingerprint, first)
    if (directoryOf(url) === directoryOf(first) || !url.startsWith(directoryOf(first))) return
    throw new TreeferryError('LINK_LOOP', `${url} repeats the index of ${first}, as a link to it would`, {
      hint: 'Leave it out with --exclude.',
    })
  }

  takeLevel(): Task[] {
    const level = this.next
    this.next = []
    if (level.length > 0) this.depth++
    return level
  }

  private refusalOf(task: Task): TreeferryError | undefined {
    if (this.pages >= this.maxPages) return this.limits.pages
    if (this.depth > this.maxDepth) return this.limits.depth
    return repeatsItself(task) ? this.limits.repeats : undefined
  }
}
