import {toTreeferryError} from '../../errors.js'
import {getOrAdd} from '../../maps.js'
import {PARKED_SUFFIX} from '../../own-names.js'
import {joinPath, nameOf, parentOf} from '../../paths.js'
import type {Entry, Facts, ListingProblem} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import type {Job} from '../open/job.js'
import {type Source, type SourceFile, toSourceFile} from './source.js'

interface Directory {
  entries: Map<string, Entry>
  problems: readonly ListingProblem[]
}

/** Looks up single paths of a tree through its listings, since not every provider can `stat`. */
export class Finder {
  private readonly directories = new Map<string, Promise<Directory>>()

  constructor(private readonly tree: Tree) {}

  /** With links followed. Undefined only if the path is known not to exist; rejects if that cannot be told. */
  async find(path: string): Promise<(Facts & {path: string}) | undefined> {
    if (path === '') return {type: 'directory', path}
    const parent = await this.find(parentOf(path))
    if (parent?.type !== 'directory') return undefined
    const {entries, problems} = await this.list(parent.path)
    const name = nameOf(path)
    const entry = entries.get(name) ?? entries.get(name.normalize())
    const problem = problems.find((problem) => (problem.name ?? name) === name)
    if (!entry && problem) throw toTreeferryError(problem)
    if (!entry) return undefined
    const found = joinPath(parent.path, entry.name)
    return {...((entry.type === 'link' && (await this.tree.stat(found))) || entry), path: found}
  }

  private list(dir: string): Promise<Directory> {
    return getOrAdd(this.directories, dir, async () => {
      const {entries, problems} = await this.tree.list(dir)
      // A name is found in its composed Unicode form too, unless another entry has just that name.
      const byName = new Map(entries.map((entry) => [entry.name.normalize(), entry]))
      for (const entry of entries) byName.set(entry.name, entry)
      return {entries: byName, problems}
    })
  }
}

export type FindFile = (path: string) => Promise<SourceFile | undefined>

/** Looks up single files of a source, whatever its filters say. One that a killed move left aside keeps its name. */
export function fileFinder(source: Source, {isPage}: Job): FindFile {
  const finder = new Finder(source.tree)
  return async (path) => {
    if (source.isFile && path !== source.name) return undefined
    const found = source.isFile ? source.root : await finder.find(path)
    const facts = found ?? (await finder.find(path + PARKED_SUFFIX))
    if (facts?.type !== 'file') return undefined
    const file = toSourceFile(source, path, facts, isPage?.(path, facts.contentType) ?? false)
    if (source.isFile) return {...file, storedAs: ''}
    return found ? file : {...file, storedAs: path + PARKED_SUFFIX}
  }
}
