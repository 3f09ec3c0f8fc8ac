import type {Location} from '../api.js'
import {usageError} from '../errors.js'
import {Filter, type FilterRules} from '../layout/filter.js'
import {covers, joinPath} from '../paths.js'
import type {Facts, FileEntry} from '../providers/provider.js'
import type {Tree} from '../providers/tree.js'
import {filterFor} from './filter-files.js'
import type {Purpose, Session} from './session.js'

/** A file that the filters took, or a link under `--links copy`, whose `version` is then its text. */
export interface SourceFile extends FileEntry {
  source: Source
  /** To be converted. */
  page: boolean
  /** The provider's path, where that is not `path`: the root of a file source, or a parked file. */
  storedAs?: string
  /** Reached through a link: the file's own name, or a directory above it. */
  via?: 'link' | 'directory'
}

export interface SourceDirectory extends FileEntry {
  /** Wanted for its own sake, even if no file of it is taken. */
  wanted: boolean
  linked: boolean
}

/** One SOURCE, and what the scan learnt of it besides its files. */
export class Source {
  readonly directories = new Map<string, SourceDirectory>()
  /** Directories and links that were left out, each with whatever lies below it. */
  readonly leftOut = new Set<string>()
  /** Files left out by something that the path alone does not show. */
  readonly leftOutFiles = new Set<string>()
  /** What could not be read in full. Nothing at or below these is known to be gone. */
  readonly unsure = new Set<string>()
  /** Top-level directories of other shards. */
  readonly otherTops: string[] = []
  /** Files seen, taken or not. */
  seen = 0

  constructor(
    readonly index: number,
    readonly tree: Tree,
    /** Set when the source is a single file. */
    readonly file: Facts | undefined,
    readonly filter: Filter,
    /** What its paths are shown after: nothing when it is the only source. */
    private readonly prefix: string,
  ) {}

  get name(): string {
    return this.tree.name
  }

  get isEmpty(): boolean {
    return this.seen === 0 && this.otherTops.length === 0
  }

  show(path: string): string {
    return this.file ? this.prefix || path : joinPath(this.prefix, path)
  }

  /** For a path that is not among the files taken: whether that proves it gone. */
  lacks(path: string): boolean {
    return this.sawAllOf(path) && !this.leftOutFiles.has(path) && !this.filter.refusesPath(path)
  }

  /** Whether the scan would have come across whatever is at `path`. */
  sawAllOf(path: string): boolean {
    return !covers(this.unsure, path) && !covers(this.leftOut, path)
  }
}

export function shownPath(file: SourceFile): string {
  return file.source.show(file.path)
}

/** The file as its provider knows it. */
export function storedEntry({
  path,
  storedAs,
  type,
  size,
  mtime,
  mtimePrecision,
  version,
  contentType,
}: SourceFile): FileEntry {
  return {path: storedAs ?? path, type, size, mtime, mtimePrecision, version, contentType}
}

export function locationsOf(sources: Location | readonly Location[]): Location[] {
  const locations = [sources].flat()
  if (locations.length === 0) throw usageError('no SOURCE was given')
  return locations
}

/** One after another, since each may ask for a password. A source given twice counts once. */
export async function openSources(
  session: Session,
  locations: readonly Location[],
  rules: FilterRules,
  purposeOf: (location: Location) => Omit<Purpose, 'role' | 'wants'>,
): Promise<Source[]> {
  const general = new Filter(rules)
  const wants: Purpose['wants'] = (path, type, facts) =>
    !(type === 'file'
      ? (general.refusesPath(path) ?? (facts && general.refusesFacts(facts)))
      : general.refusesDirectory(path))
  const sources = new Map<string, Source>()
  for (const location of locations) {
    const {tree, root} = await session.open(location, {role: 'source', wants, ...purposeOf(location)})
    if (sources.has(tree.id)) continue
    const file = root?.type === 'file' ? root : undefined
    const prefix = locations.length > 1 ? tree.label.replace(/(?<=.)\/+$/, '') : ''
    sources.set(tree.id, new Source(sources.size, tree, file, await filterFor(rules, tree, Boolean(file)), prefix))
  }
  return [...sources.values()]
}
