import type {DupesOptions, DupesResult, Location} from '../api.js'
import {forEachLimited} from '../concurrency.js'
import {contentDigest, shortDigest} from '../digest.js'
import {addTo, getOrAdd} from '../maps.js'
import {addWithParents, joinPath, parentOf} from '../paths.js'
import {sourceBytes} from './plan/targets.js'
import {inspect, type Inspection} from './scan/inspect.js'
import {shownPath, type Source, type SourceFile, storedEntry} from './scan/source.js'

/** Files, or with `dirs` directories, that have the same content. Reads only files whose sizes match. */
export function dupes(sources: Location | readonly Location[], options: DupesOptions = {}): Promise<DupesResult> {
  return inspect(sources, options, true, async (inspection) => {
    const files = distinctFiles(inspection, options)
    const found = options.dirs ? await equalDirectories(files, inspection) : await equalFiles(files, inspection)
    const groups = found.sort((a, b) => b.wasted - a.wasted)
    return {
      groups,
      wasted: groups.reduce((sum, {wasted}) => sum + wasted, 0),
      ...inspection.connections.reporter.report,
    }
  })
}

/** A file that is reached twice, through a link or through sources that overlap, is no duplicate of itself. */
function distinctFiles({files, sources}: Inspection, {links}: DupesOptions): SourceFile[] {
  const own = files.filter(({type, via}) => type === 'file' && (!via || links === 'follow'))
  if (sources.length === 1) return own
  const byPlace = new Map<string, SourceFile>()
  for (const file of own) getOrAdd(byPlace, joinPath(file.source.tree.id, storedEntry(file).path), () => file)
  return [...byPlace.values()]
}

async function equalFiles(files: readonly SourceFile[], inspection: Inspection): Promise<DupesResult['groups']> {
  const filled = files.filter(({size}) => size !== 0)
  const sizeIsUnknown = filled.some(({size}) => size === undefined)
  const digests = await readDigests(inspection, sizeIsUnknown ? filled : groupsOf(filled, ({size}) => size).flat())
  return groupsOf(filled, (file) => digests.get(file)).map((group) => {
    const size = group[0]!.size!
    return {paths: group.map(shownPath), size, wasted: size * (group.length - 1)}
  })
}

/** A file that cannot be read is reported and has no digest. Sets each file's size to what was read. */
async function readDigests(
  {connections, sources}: Inspection,
  files: readonly SourceFile[],
): Promise<Map<SourceFile, string>> {
  const {reporter, signal} = connections
  const digests = new Map<SourceFile, string>()
  reporter.expect('compare', files.length, sourceBytes({files}))
  const capacity = Math.max(...sources.map(({tree}) => tree.concurrency))
  await forEachLimited(files, {capacity, signal}, async (file) => {
    async function* counted(): AsyncGenerator<Uint8Array> {
      let size = 0
      for await (const chunk of file.source.tree.read(storedEntry(file))) {
        size += chunk.length
        reporter.advance('compare', 0, chunk.length)
        yield chunk
      }
      file.size = size
    }
    try {
      digests.set(file, await contentDigest(counted()))
    } catch (error) {
      reporter.fail(shownPath(file), error)
    }
    reporter.advance('compare', 1, 0)
  })
  return digests
}

/** The sets of two or more items with one key, in the items' order. An undefined key matches nothing. */
function groupsOf<T>(items: Iterable<T>, keyOf: (item: T) => string | number | undefined): T[][] {
  const groups = new Map<string | number, T[]>()
  for (const item of items) {
    const key = keyOf(item)
    if (key !== undefined) addTo(groups, key, item)
  }
  return [...groups.values()].filter((group) => group.length > 1)
}

interface Directory {
  source: Source
  path: string
  parent?: Directory
  files: SourceFile[]
  /** Only those that hold a file at some depth. */
  below: Directory[]
}

/** Each comes before those below it. */
function directoriesOf(files: readonly SourceFile[]): Directory[] {
  const directories = new Map<string, Directory>()
  const directoryAt = (source: Source, path: string): Directory =>
    getOrAdd(directories, `${source.index}/${path}`, () => {
      const parent = path === '' ? undefined : directoryAt(source, parentOf(path))
      const directory: Directory = {source, path, parent, files: [], below: []}
      parent?.below.push(directory)
      return directory
    })
  for (const file of files) if (!file.source.isFile) directoryAt(file.source, parentOf(file.path)).files.push(file)
  return [...directories.values()]
}

/** Equal for directories whose files and subdirectories pair off, whatever their names. Absent if any part is unknown. */
function signaturesOf(
  directories: readonly Directory[],
  signatureOf: (file: SourceFile) => string | undefined,
): Map<Directory, string> {
  const incomplete = new Map<Source, Set<string>>()
  for (const source of new Set(directories.map(({source}) => source))) {
    const paths = new Set(source.unlisted.size > 0 ? [''] : [])
    for (const path of source.unlisted) addWithParents(paths, path)
    incomplete.set(source, paths)
  }
  const signatures = new Map<Directory, string>()
  for (const directory of directories.toReversed()) {
    const parts = [directory.files.map(signatureOf), directory.below.map((child) => signatures.get(child))]
    if (incomplete.get(directory.source)!.has(directory.path) || parts.some((part) => part.includes(undefined)))
      continue
    signatures.set(directory, shortDigest(32, ...parts.map((part) => part.sort())))
  }
  return signatures
}

function sizeOf({files, below}: Directory): number {
  return sourceBytes({files}) + below.reduce((sum, child) => sum + sizeOf(child), 0)
}

/** The topmost directories of each match. Only the files of directories whose sizes pair off are read. */
async function equalDirectories(files: readonly SourceFile[], inspection: Inspection): Promise<DupesResult['groups']> {
  const directories = directoriesOf(files)
  const sizesAreKnown = files.every(({size}) => size !== undefined)
  const shapes = signaturesOf(directories, ({size}) => (sizesAreKnown ? String(size) : ''))
  const candidates = groupsOf(directories, (directory) => shapes.get(directory)).flat()
  const toRead = candidates.flatMap(({files}) => files)
  const digests = await readDigests(inspection, toRead)
  const signatures = signaturesOf(directories, (file) => digests.get(file))
  const groups = groupsOf(directories, (directory) => signatures.get(directory))

  // Whatever lies in a second copy is wasted already, and counts only there.
  const copies = new Set(groups.flatMap((group) => group.slice(1)))
  const isInCopy = ({parent}: Directory): boolean => parent !== undefined && (copies.has(parent) || isInCopy(parent))
  return groups.flatMap((group) => {
    const topmost = group.filter((directory) => !isInCopy(directory))
    const size = sizeOf(group[0]!)
    const paths = topmost.map(({source, path}) => source.show(path) || '.')
    return paths.length > 1 ? [{paths, size, wasted: size * (paths.length - 1)}] : []
  })
}
