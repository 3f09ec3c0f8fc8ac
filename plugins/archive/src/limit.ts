import type {OpenContext} from 'treeferry'
import type {Member} from './archive.js'
import {Failure} from './failure.js'

const LEAST_DEFAULT = 512 * 2 ** 20
const DEFAULT_RATIO = 100

/** A destination has no limit by default: a run must be able to update what it wrote. */
export function unpackedSizeLimit(archiveSize: number, {role, options}: OpenContext): number {
  const fallback = role === 'source' ? Math.max(LEAST_DEFAULT, DEFAULT_RATIO * archiveSize) : Infinity
  return options.maxUnpackedSize ?? fallback
}

export function pastLimit(subject: string, limit: number): Failure {
  const message = `${subject} would take the unpacked archive past the limit of ${limit} bytes`
  return new Failure('TOO_LARGE', message, 'If you trust the archive, raise --max-unpacked-size.')
}

/** Goes by the declared sizes, which no read may exceed. */
export function refusePastLimit(members: Member[], limit: number): void {
  let total = 0
  for (const member of members) {
    if (total + member.size <= limit) total += member.size
    else member.refusal ??= pastLimit(`its ${member.size} bytes`, limit)
  }
}
