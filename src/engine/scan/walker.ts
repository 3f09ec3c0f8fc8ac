import type {FilterOptions} from '../../api.js'
import {locationError, TreeferryError} from '../../errors.js'
import {inNaturalOrder} from '../../layout/order.js'
import type {Shard} from '../../layout/shard.js'
import {isOwnName, OWN_IGNORE_FILE, PARKED_SUFFIX} from '../../own-names.js'
import {covers, depthOf, joinPath} from '../../paths.js'
import type {Entry, Facts, Listing} from '../../providers/provider.js'
import type {Reporter} from '../report/reporter.js'
import {LinkFollower, LOOP, repeatsAnAncestor, type Visit} from './links.js'
import {type Source, type SourceFile, stampNumber, toSourceFile} from './source.js'

/** Ends a server that invents directories without end. */
const MAX_DEPTH = 1000
const SPECIAL = {code: 'SPECIAL_FILE', message: 'a device, pipe or socket'} as const

export interface WalkOptions extends Pick<FilterOptions, 'links'> {
  shard?: Shard
  /** The name that decides the shard of the source's own files. */
  rootTop?: string
  isPage?: (path: string, contentType: string | undefined) => boolean
  pagesOnly?: boolean
  deletes?: boolean
  /** Paths that are never entered or taken, such as DEST. */
  avoid?: ReadonlySet<string>
  /** Whether a directory is DEST under another name. */
  isDest?: (dir: string, entries: readonly Entry[]) => Promise<boolean>
  /** For `--move`: files that must stay where they are. */
  stays?: (path: string) => boolean
  /** A file that stepped aside during a move that was killed counts under its former name: always, or if that is free. */
  unparks?: 'always' | 'if free'
  /** In place of the tree's own. */
  list?: (dir: string) => Promise<Required<Listing>>
}

/** One source directory, after the filters. */
export interface SourceListing {
  source: Source
  directory: Visit
  /** In no order, since an unchanged group needs none. {@link filesOf} sorts them. */
  files: SourceFile[]
  subdirectories: Visit[]
  /** Files that are there, but were left out for something that their path does not show. */
  passedOver: string[]
  /** Subdirectories and links that are there, but were left out. */
  leftOut: string[]
  /** Those among them that belong to other shards. */
  otherShards: string[]
}

/** The files of some listings, in the order that decides their names. */
export function filesOf(listings: readonly SourceListing[]): SourceFile[] {
  return listings.flatMap(({files, directory}) =>
    inNaturalOrder(files, ({path}) => path.slice(directory.path === '' ? 0 : directory.path.length + 1)),
  )
}

/** Lists the directories of one source. What cannot be read is reported, and noted in the source as unlisted. */
export class Walker {
  readonly root: Visit = {path: '', realPath: '', linked: false}
  /** How many entries were left out for each reason. */
  readonly refusals = new Map<string, number>()
  private readonly links: LinkFollower

  constructor(
    readonly source: Source,
    private readonly options: WalkOptions,
    private readonly reporter: Reporter,
  ) {
    this.links = new LinkFollower(source.tree, options.links === 'follow')
  }

  /** A directory and all below it, each before its subdirectories. */
  async listTree(directory: Visit): Promise<SourceListing[]> {
    const listing = await this.list(directory)
    if (!listing) return []
    const below = await Promise.all(listing.subdirectories.map((visit) => this.listTree(visit)))
    return [listing, ...below.flat()]
  }

  /** Undefined for a directory that turns out to be a loop, or DEST. Rejects only if the root cannot be listed. */
  async list(directory: Visit): Promise<SourceListing | undefined> {
    const {source, options} = this
    const into: SourceListing = {
      source,
      directory,
      files: [],
      subdirectories: [],
      passedOver: [],
      leftOut: [],
      otherShards: [],
    }
    if (source.isFile) {
      source.filter.fileList?.see(source.name)
      await this.take(into, source.name, source.root, {storedAs: ''})
      return into
    }
    const entries = await this.entriesOf(directory.path)
    // Only the search for loops needs the entries of the directories above.
    if (!source.tree.can.readCheaply) directory.entries = entries
    if (directory.realPath === undefined && repeatsAnAncestor(directory)) return this.skip(directory.path, LOOP)
    if (directory.path !== '' && options.isDest && (await options.isDest(directory.path, entries))) {
      return this.leaveOut(directory.path, 'as DEST')
    }
    const examined: Promise<void>[] = []
    for (const entry of entries) {
      const path = joinPath(directory.path, entry.name)
      const realPath = directory.linked ? realPathIn(directory, entry.name) : path
      source.filter.fileList?.see(path)
      if (isOwnName(entry.name) || (options.avoid?.size && options.avoid.has(realPath ?? path))) continue
      if (entry.type === 'file') {
        const sniffed = path.endsWith(PARKED_SUFFIX)
          ? this.takeParked(into, path, entry, entries)
          : this.take(into, path, entry)
        if (sniffed) examined.push(sniffed)
      } else if (entry.type === 'directory') this.enter(into, {path, realPath, linked: directory.linked}, entry)
      else examined.push(this.examine(into, path, entry))
    }
    if (examined.length > 0) await Promise.all(examined)
    into.subdirectories = inNaturalOrder(into.subdirectories, ({path}) => path)
    return into
  }

  private async entriesOf(path: string): Promise<Entry[]> {
    const {tree, filter, leftOut} = this.source
    try {
      if (depthOf(path) > MAX_DEPTH) throw new TreeferryError('LIMIT', `deeper than ${MAX_DEPTH} levels`)
      const {entries, problems} = await (this.options.list?.(path) ?? tree.list(path))
      for (const {name = '', ...problem} of problems) {
        const at = joinPath(path, name)
        if (name !== '' && (this.isForOtherShard(path, name) || this.isExcluded(at, filter))) leftOut.add(at)
        else this.fail(at, problem)
      }
      return tree.can.readCheaply ? entries : this.withoutTwins(path, entries)
    } catch (error) {
      if (path === '') throw locationError(tree.label, error)
      this.fail(path, error)
      return []
    }
  }

  /** An entry that could not be examined may be a file or a directory, so it must be unwanted as both. */
  private isExcluded(path: string, filter: Source['filter']): boolean {
    return Boolean(filter.refusesPath(path) && filter.refusesDirectory(path))
  }

  private isForOtherShard(dir: string, name: string): boolean {
    const {shard, rootTop = ''} = this.options
    return dir === '' && shard !== undefined && !shard.takes(name) && !shard.takes(rootTop)
  }

  /** Some servers list a name twice. */
  private withoutTwins(dir: string, entries: readonly Entry[]): Entry[] {
    const byName = new Map<string, Entry>()
    for (const entry of entries) {
      const twin = byName.get(entry.name)
      if (!twin) byName.set(entry.name, entry)
      else if (twin.type !== entry.type) {
        this.fail(joinPath(dir, entry.name), {code: 'UNSAFE_NAME', message: 'listed twice, as different things'})
      }
    }
    return [...byName.values()]
  }

  private enter(into: SourceListing, {path, realPath, linked}: Visit, facts: Facts): void {
    const isTop = into.directory.path === ''
    const refusal = this.source.filter.refusesDirectory(path)
    if (refusal) return this.leaveOut(path, `by ${refusal}`, into)
    if (isTop && this.options.shard?.takes(path) === false) {
      into.otherShards.push(path)
      return this.leaveOut(path, 'for other shards', into)
    }
    if (isTop) this.source.topDirectories.add(path)
    into.subdirectories.push({path, realPath, linked, facts, parent: into.directory})
  }

  /** For links, devices, pipes and sockets. */
  private async examine(into: SourceListing, path: string, entry: Entry): Promise<void> {
    const {filter, tree, linked} = this.source
    const unwanted = filter.refusesPath(path)
    if (unwanted && (entry.type !== 'link' || filter.refusesDirectory(path)))
      return this.leaveOut(path, `by ${unwanted}`, into)
    if (entry.type !== 'link') return this.skip(path, SPECIAL)
    if (this.options.links === 'skip') return this.leaveOut(path, 'by --links skip', into)
    try {
      if (this.options.links === 'copy') {
        const text = entry.target ?? (await tree.call(async () => tree.provider.readLink?.(path)))
        if (text === undefined) throw new TreeferryError('UNSUPPORTED', 'the server does not tell where the link leads')
        return this.take(into, path, {type: 'link', version: text})
      }
      const followed = await this.links.follow(path, entry, into.directory)
      if ('refusal' in followed) return this.skip(path, followed.refusal)
      const {facts, realPath} = followed
      const {avoid = new Set<string>()} = this.options
      if (realPath !== undefined && (covers(avoid, realPath) || realPath.split('/').some(isOwnName))) {
        return this.leaveOut(path, 'as links into DEST', into)
      }
      if (facts.type === 'file') return this.take(into, path, facts, {via: 'link'})
      if (facts.type !== 'directory') return this.skip(path, SPECIAL)
      linked.add(path)
      this.enter(into, {path, realPath, linked: true}, facts)
    } catch (error) {
      this.fail(path, error)
    }
  }

  private takeParked(into: SourceListing, path: string, entry: Entry, beside: readonly Entry[]): Promise<void> | void {
    const {unparks} = this.options
    const formerName = entry.name.slice(0, -PARKED_SUFFIX.length)
    const isTaken = unparks === 'if free' && beside.some(({name}) => name === formerName)
    if (!unparks || formerName === '' || isTaken) return this.take(into, path, entry)
    const formerPath = path.slice(0, -PARKED_SUFFIX.length)
    this.source.filter.fileList?.see(formerPath)
    return this.take(into, formerPath, entry, {storedAs: path})
  }

  /** Gives a promise only if the file's content must be looked at. */
  private take(
    into: SourceListing,
    path: string,
    facts: Facts,
    more?: Pick<SourceFile, 'via' | 'storedAs'>,
  ): Promise<void> | void {
    const {source, options} = this
    if (into.directory.path === '' && options.shard?.takes(options.rootTop ?? '') === false)
      return this.passOver(into, path, 'for other shards')
    const pathRefusal = source.filter.refusesPath(path)
    if (pathRefusal) return this.count(`by ${pathRefusal}`)
    const refusal = source.filter.refusesFacts(facts)
    if (refusal && options.deletes) source.passedOver.add(stampNumber(facts))
    if (refusal) return this.passOver(into, path, `by ${refusal}`)
    if (options.stays?.(path)) return this.passOver(into, path, 'as ignore files, which --move leaves')
    const page = facts.type === 'file' && (options.isPage?.(path, facts.contentType) ?? false)
    const file = toSourceFile(source, path, facts, page)
    if (more) Object.assign(file, more)
    if (into.directory.linked) file.via = 'directory'
    return !page && source.sniffer?.considers(file) ? this.sniff(into, file) : this.add(into, file)
  }

  private async sniff(into: SourceListing, file: SourceFile): Promise<void> {
    try {
      file.page = await this.source.sniffer!.isPage(file)
      this.add(into, file)
    } catch (error) {
      this.fail(file.path, error)
    }
  }

  private add(into: SourceListing, file: SourceFile): void {
    const {source} = this
    const {path} = file
    if (this.options.pagesOnly && !file.page) {
      source.notPages++
      return this.passOver(into, path, 'as not HTML pages (--html adds more endings)')
    }
    into.files.push(file)
    // An ignore file alone does not show that the disk is mounted.
    if (path !== OWN_IGNORE_FILE) source.taken++
    this.reporter.found(file.size ?? 0)
  }

  private count(reason: string): void {
    this.refusals.set(reason, (this.refusals.get(reason) ?? 0) + 1)
  }

  private passOver(into: SourceListing, path: string, reason: string): void {
    into.passedOver.push(path)
    this.count(reason)
  }

  private leaveOut(path: string, reason: string, into?: SourceListing): undefined {
    this.source.leftOut.add(path)
    into?.leftOut.push(path)
    this.count(reason)
  }

  private skip(path: string, problem: Pick<TreeferryError, 'code' | 'message' | 'hint'>): undefined {
    this.reporter.skip({path: this.source.show(path), ...problem})
    this.leaveOut(path, 'as links or special files')
  }

  private fail(path: string, thrown: unknown): void {
    this.source.unlisted.add(path)
    this.reporter.fail(this.source.show(path), thrown)
  }
}

function realPathIn({realPath}: Visit, name: string): string | undefined {
  return realPath === undefined ? undefined : joinPath(realPath, name)
}
