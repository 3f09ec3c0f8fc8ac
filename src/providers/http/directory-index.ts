import {TreeferryError} from '../../errors.js'
import type {Anchor, Page} from './html.js'
import {directoryOf, lastSegment, segmentsBelow, splitQuery, unescapeBytes} from './urls.js'

const HEADING = /^\s*(?:Index of|Directory listing (?:for|of)|Listing directory|[\w.:-]+ -) (\/.*)$/is
const APACHE_SORT_LINK = /^\?C=[NMSD][;&]O=[AD]/
const SIZE_AFTER_TIME = /\d\d:\d\d\s+([\d.]+)([KMGT]?)(?:\s|$)/

export interface IndexEntry {
  /** Ends in a slash for a directory. */
  url: string
  /** Rounded, or read from a column that may hold something else. */
  roughSize?: number
}

/** Headings and labels come in unknown encodings, so only these characters can be compared. */
function letters(text: string): string {
  return text.replace(/%[\da-f]{2}|[^a-z\d]/gi, '')
}

/** Behind a reverse proxy, the path in the heading and that in the URL may begin differently. */
function namesDirectory(heading: string, directory: string): boolean {
  const shown = HEADING.exec(heading)?.[1]
  if (shown === undefined) return false
  const path = letters(unescapeBytes(new URL(directory).pathname))
  return [shown, splitQuery(shown)[0]].map(letters).some((text) => text.endsWith(path) || path.endsWith(text))
}

/** Long names are cut short in the label. */
function showsItsName({label}: Anchor, segment: string): boolean {
  const name = letters(unescapeBytes(segment))
  return label.trimEnd().endsWith('..>') ? name.startsWith(letters(label).slice(0, -2)) : name === letters(label)
}

function roughSize({details}: Anchor): number | undefined {
  const [, number, unit] = SIZE_AFTER_TIME.exec(details) ?? []
  return number ? Number(number) * 1024 ** ' KMGT'.indexOf(unit || ' ') : undefined
}

/** An answer without a length may end anywhere. Then its list is still open. */
function isCut({source}: Page): boolean {
  const tags = source.match(/<\/?(?:pre|table|ul)\b|<\/(?:body|html)\b/gi)
  return tags !== null && !tags.at(-1)!.startsWith('</')
}

/**
 * The entries of a server's directory index, or undefined for an ordinary page. An index has a server's heading or
 * Apache's sort links, and most of its links into the directory read as the names that they lead to.
 */
export function readIndex(url: string, page: Page): IndexEntry[] | undefined {
  const directory = directoryOf(url)
  const looksGenerated =
    page.headings.some((heading) => namesDirectory(heading, directory)) ||
    page.anchors.some(({href}) => APACHE_SORT_LINK.test(href))
  if (lastSegment(url) || !looksGenerated) return undefined

  const entries = new Map<string, IndexEntry>()
  const named = new Set<string>()
  for (const anchor of page.anchors) {
    const [target] = page.resolve([anchor.href])
    const [segment, ...rest] = (target && !target.includes('?') && segmentsBelow(directory, target)) || []
    if (!segment || rest.length > 1 || rest[0]) continue
    entries.set(target!, {url: target!, roughSize: roughSize(anchor)})
    if (showsItsName(anchor, segment)) named.add(target!)
  }
  if (named.size < entries.size / 2) return undefined
  if (isCut(page)) throw new TreeferryError('INCOMPLETE_LISTING', `${url}: the index is cut short`, {transient: true})
  return [...entries.values()]
}
