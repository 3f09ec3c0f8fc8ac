import type {OpenContext} from 'treeferry'
import type {Member} from './archive.js'
import {Failure} from './failure.js'

const LEAST_DEFAULT = 512 * 2 ** 20
const DEFAULT_RATIO = 100
/** One block on disk, so that copies of empty files and directories add up too. */
const LEAST_COPY_SIZE = 4096

/** A destination has no limit by default: a run must be able to update what it wrote. */
export function unpackedSizeLimit(archiveSize: number, {role, options}: OpenContext): number {
  const fallback = role === 'source' ? Math.max(LEAST_DEFAULT, DEFAULT_RATIO * archiveSize) : Infinity
  return options.maxUnpackedSize ?? fallback
}

export function pastLimit(subject: string, limit: number): Failure {
  const message = `${subject} would take the unpacked archive past the limit of ${limit} bytes`
  return new Failure('TOO_LARGE', message, 'If you trust the archive, raise --max-unpacked-size.')
}

/** Adds up what a source unpacks to. Goes by the declared sizes, which no read may exceed. */
export class Allowance {
  private used = 0
  private readonly links = new Set<string>()

  constructor(private readonly limit: number) {}

  refusePastLimit(members: Member[]): void {
    for (const member of members) {
      if (!this.take(member.size)) member.refusal ??= pastLimit(`its ${member.size} bytes`, this.limit)
    }
  }

  /** A link that is followed unpacks its target again, and a few links to directories of links multiply. */
  follow(link: string, copies: Iterable<Member>): void {
    if (this.links.has(link)) return
    let size = 0
    for (const member of copies) {
      size += Math.max(member.size, LEAST_COPY_SIZE)
      if (this.used + size > this.limit) throw pastLimit('following this link', this.limit)
    }
    this.used += size
    this.links.add(link)
  }

  private take(size: number): boolean {
    if (this.used + size > this.limit) return false
    this.used += size
    return true
  }
}
