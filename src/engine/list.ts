import type {ListedEntry, ListOptions, ListResult, Location} from '../api.js'
import {inTreeOrder} from '../layout/order.js'
import {depthOf, parentOf} from '../paths.js'
import {inspect, type Inspection} from './inspect.js'
import type {SourceFile} from './source.js'

/** Every file of `source` that the filters take, in the order that `sync` would use. */
export async function list(source: Location, options: ListOptions = {}): Promise<ListResult> {
  const {summary: depth} = options
  return inspect(source, options, false, (inspection) => {
    const {files, session} = inspection
    return {
      files: files.length,
      bytes: files.reduce((sum, {size = 0}) => sum + size, 0),
      ...(depth === undefined ? {entries: files.map(toEntry)} : {entries: [], summary: summarise(inspection, depth)}),
      ...session.reporter.report,
    }
  })
}

function toEntry({path, type, size, mtime, version}: SourceFile): ListedEntry {
  return type === 'link' ? {path, type, target: version} : {path, type, size, mtime}
}

function summarise({files, sources}: Inspection, depth: number): NonNullable<ListResult['summary']> {
  const rows = new Map<string, {path: string; files: number; bytes: number}>()
  const rowOf = (dir: string): {files: number; bytes: number} => {
    const path = dir.split('/', depth).join('/') || '.'
    if (!rows.has(path)) rows.set(path, {path, files: 0, bytes: 0})
    return rows.get(path)!
  }
  let last: {dir: string; row: {files: number; bytes: number}} | undefined
  for (const {path, size = 0} of files) {
    const dir = parentOf(path)
    if (last?.dir !== dir) last = {dir, row: rowOf(dir)}
    last.row.files++
    last.row.bytes += size
  }
  const {directories, unsure} = sources[0]!
  for (const {path, wanted} of directories.values())
    if (wanted && depthOf(path) === depth && !unsure.has(path)) rowOf(path)
  return inTreeOrder([...rows.values()], ({path}) => (path === '.' ? '' : path))
}
