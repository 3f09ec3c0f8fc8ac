import type {Entry, Facts, ListingProblem} from 'treeferry'
import type {Member} from './archive.js'
import {Failure} from './failure.js'
import {leadsOutside} from './names.js'

const MAX_LINKS = 40
const MAX_PATH_LENGTH = 4096
const REFUSAL_HINT = 'If you trust the archive, unpack these entries with another tool.'

export function splitPath(path: string): [dir: string, name: string] {
  const slash = path.lastIndexOf('/')
  return [path.slice(0, Math.max(slash, 0)), path.slice(slash + 1)]
}

function joinPath(dir: string, name: string): string {
  return dir ? `${dir}/${name}` : name
}

/** The checksum serves as the version, because many archives give every file one fixed time. */
export function factsOf({type, size, mtime, mtimePrecision, mode, crc}: Member): Facts {
  if (type !== 'file') return {type, mtime, mtimePrecision, mode}
  return {type, size, mtime, mtimePrecision, mode, version: crc?.toString(16)}
}

/** The directories that a list of members implies. Of two members with one path the later counts, as in `tar -x`. */
export class Tree {
  private readonly members = new Map<string, Member>()
  private readonly names = new Map<string, Set<string>>()
  private readonly problems = new Map<string, ListingProblem[]>()

  constructor(members: Member[]) {
    this.set({path: '', type: 'directory', size: 0})
    for (const member of members) this.place(member)
  }

  get(path: string): Member | undefined {
    return this.members.get(path)
  }

  /** The parent must be a directory. */
  set(member: Member): void {
    this.members.set(member.path, member)
    if (member.path === '') return
    const [dir, name] = splitPath(member.path)
    this.names.set(dir, (this.names.get(dir) ?? new Set<string>()).add(name))
  }

  delete(path: string): void {
    const [dir, name] = splitPath(path)
    this.members.delete(path)
    this.names.get(dir)?.delete(name)
  }

  isEmpty(dir: string): boolean {
    return !this.names.get(dir)?.size
  }

  list(dir: string): {entries: Entry[]; problems: ListingProblem[]} {
    const entries: Entry[] = []
    const problems = [...(this.problems.get(dir) ?? [])]
    for (const name of this.names.get(dir) ?? []) {
      const member = this.members.get(joinPath(dir, name))!
      if (member.refusal) problems.push(toProblem(member.refusal, name))
      else entries.push({name, ...factsOf(member), target: member.target})
    }
    return {entries, problems}
  }

  /** `member` and all that lies below it. Links are not followed. */
  *walk(member: Member): Iterable<Member> {
    const pending = [member]
    for (let next; (next = pending.pop());) {
      yield next
      for (const name of this.names.get(next.path) ?? []) pending.push(this.members.get(joinPath(next.path, name))!)
    }
  }

  report(dir: string, failure: Failure): void {
    const problems = this.problems.get(dir) ?? []
    problems.push(toProblem(failure))
    this.problems.set(dir, problems)
  }

  isLink(path: string): boolean {
    const [dir, name] = splitPath(path)
    const resolved = this.resolve(dir)
    return resolved !== undefined && this.members.get(joinPath(resolved, name))?.type === 'link'
  }

  /** `path` with every link resolved, whether or not it exists, or `undefined` if a link leaves the archive. */
  resolve(path: string): string | undefined {
    const pending = path.split('/').reverse()
    let resolved = ''
    let links = 0
    for (let name; (name = pending.pop()) !== undefined;) {
      if (name === '' || name === '.') continue
      if (name === '..' && resolved === '') return undefined
      const next = name === '..' ? splitPath(resolved)[0] : joinPath(resolved, name)
      const target = this.members.get(next)?.target
      if (target === undefined) resolved = next
      else if (target.startsWith('/')) return undefined
      else if (++links > MAX_LINKS) throw new Failure('LINK_LOOP', 'too many levels of links')
      else pending.push(...target.split('/').reverse())
    }
    return resolved
  }

  private place(member: Member): void {
    const refuse = (dir: string, code: Failure['code'], reason: string) =>
      this.report(
        dir,
        new Failure(code, `the entry "${member.path.slice(0, 200)}" ${reason}, and was left out`, REFUSAL_HINT),
      )
    if (leadsOutside(member.path)) return refuse('', 'UNSAFE_NAME', 'leads outside the archive')
    if (member.path.length > MAX_PATH_LENGTH) return refuse('', 'LIMIT', `is longer than ${MAX_PATH_LENGTH} characters`)
    const [dir] = splitPath(member.path)
    const obstacle = this.makeDirectories(dir)
    if (obstacle) return refuse(splitPath(obstacle.path)[0], 'UNSAFE_NAME', `lies below a file or link`)
    if (member.type !== 'directory' && (member.path === '' || !this.isEmpty(member.path))) {
      return refuse(dir, 'IN_THE_WAY', 'has the name of a directory')
    }
    this.set(member)
  }

  /** Returns what stands in the way, if anything does. */
  private makeDirectories(dir: string): Member | undefined {
    const existing = this.members.get(dir)
    if (existing) return existing.type === 'directory' ? undefined : existing
    const obstacle = this.makeDirectories(splitPath(dir)[0])
    if (!obstacle) this.set({path: dir, type: 'directory', size: 0})
    return obstacle
  }
}

function toProblem({code, message, hint}: Failure, name?: string): ListingProblem {
  return {name, code, message, hint}
}
