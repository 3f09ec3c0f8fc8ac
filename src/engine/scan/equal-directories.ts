import type {DupesResult} from '../../api.js'
import {shortDigest} from '../../digest.js'
import {getOrAdd} from '../../maps.js'
import {addWithParents, parentOf} from '../../paths.js'
import type {Source, SourceFile} from './source.js'

interface Directory {
  source: Source
  path: string
  parent?: Directory
  files: SourceFile[]
  /** Only those that hold a file at some depth. */
  below: Directory[]
}

/** The sets of two or more items with one key, in the items' order. An undefined key matches nothing. */
export function groupsOf<T>(items: Iterable<T>, keyOf: (item: T) => string | number | undefined): T[][] {
  const groups = new Map<string | number, T[]>()
  for (const item of items) {
    const key = keyOf(item)
    if (key !== undefined) getOrAdd(groups, key, () => []).push(item)
  }
  return [...groups.values()].filter((group) => group.length > 1)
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
  return files.reduce((sum, {size = 0}) => sum + size, 0) + below.reduce((sum, child) => sum + sizeOf(child), 0)
}

/** The topmost directories of each match. Only the files of directories whose sizes pair off are read. */
export async function equalDirectories(
  files: readonly SourceFile[],
  digestsOf: (files: readonly SourceFile[]) => Promise<Map<SourceFile, string>>,
): Promise<DupesResult['groups']> {
  const directories = directoriesOf(files)
  const sizesAreKnown = files.every(({size}) => size !== undefined)
  const shapes = signaturesOf(directories, ({size}) => (sizesAreKnown ? String(size) : ''))
  const candidates = groupsOf(directories, (directory) => shapes.get(directory)).flat()
  const digests = await digestsOf(candidates.flatMap(({files}) => files))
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
