import type {ListedEntry, ListOptions, ListResult, Location} from '../api.js'
import {inNaturalOrder, inTreeOrder} from '../layout/order.js'
import {getOrAdd} from '../maps.js'
import {isOwnName} from '../own-names.js'
import {depthOf, joinPath, parentOf} from '../paths.js'
import type {Facts} from '../providers/provider.js'
import {inspect, type Inspection} from './scan/inspect.js'
import type {SourceFile} from './scan/source.js'
import {filesOf, type SourceListing} from './scan/walker.js'

/** Every file of `sources` that the filters take, in the order that `sync` would use. */
export async function list(sources: Location | readonly Location[], options: ListOptions = {}): Promise<ListResult> {
  const {summary: depth} = options
  return inspect(sources, options, false, async (inspection) => {
    const {files, connections} = inspection
    const entries =
      depth !== undefined ? [] : options.dirs ? await withDirectories(inspection, options) : files.map(toEntry)
    return {
      files: files.length,
      bytes: files.reduce((sum, {size = 0}) => sum + size, 0),
      entries,
      ...(depth !== undefined && {summary: summarise(inspection, depth)}),
      ...connections.reporter.report,
    }
  })
}

function toEntry({path, type, size, mtime, version}: SourceFile): ListedEntry {
  return type === 'link' ? {path, type, target: version} : {path, type, size, mtime}
}

/** Each directory comes before what is in it. */
async function withDirectories({listings}: Inspection, {maxDepth}: ListOptions): Promise<ListedEntry[]> {
  const entriesOf = async (listing: SourceListing): Promise<ListedEntry[]> => {
    const {source, directory, leftOut} = listing
    // The scan does not enter the directories at the last depth, and so keeps no facts on them.
    const isLast = depthOf(directory.path) + 1 === maxDepth && leftOut.length > 0
    const last = isLast ? (await source.tree.list(directory.path)).entries : []
    const shown = (path: string, facts?: Facts): ListedEntry[] =>
      facts?.type === 'directory' && source.filter.listsDirectory(path, facts)
        ? [{path, type: facts.type, mtime: facts.mtime}]
        : []
    const below = inNaturalOrder(
      last.filter(({name}) => !isOwnName(name)),
      ({name}) => name,
    )
    return [
      ...shown(directory.path, directory.facts),
      ...filesOf([listing]).map(toEntry),
      ...below.flatMap((entry) => shown(joinPath(directory.path, entry.name), entry)),
    ]
  }
  return (await Promise.all(listings.map(entriesOf))).flat()
}

function summarise({files, listings}: Inspection, depth: number): NonNullable<ListResult['summary']> {
  const rows = new Map<string, {path: string; files: number; bytes: number}>()
  const rowOf = (dir: string): {files: number; bytes: number} => {
    const path = dir.split('/', depth).join('/') || '.'
    return getOrAdd(rows, path, () => ({path, files: 0, bytes: 0}))
  }
  let last: {dir: string; row: {files: number; bytes: number}} | undefined
  for (const {path, size = 0} of files) {
    const dir = parentOf(path)
    if (last?.dir !== dir) last = {dir, row: rowOf(dir)}
    last.row.files++
    last.row.bytes += size
  }
  for (const {source, directory} of listings) {
    const {path} = directory
    const isShown = path !== '' && depthOf(path) === depth && !source.unlisted.has(path)
    if (isShown && source.filter.takesDirectory(path)) rowOf(path)
  }
  return inTreeOrder([...rows.values()], ({path}) => (path === '.' ? '' : path))
}
