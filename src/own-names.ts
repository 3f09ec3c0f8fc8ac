// The names that treeferry keeps for itself in a tree. Its state and temporary files are never synced.
import {randomBytes} from 'node:crypto'
import {joinPath, parentOf} from './paths.js'

export const STATE_DIRECTORY = '.treeferry'

/** A local source's own patterns to leave out. It is synced like any file, but never moved. */
export const OWN_IGNORE_FILE = '.treeferryignore'

/** Ends the name of a user's file that has stepped aside during a move. Never cleaned up as a leftover. */
export const PARKED_SUFFIX = '.treeferry-moving'

/** `visible` is for servers that refuse names that start with a dot or end in ".part". */
export type TemporaryForm = 'hidden' | 'visible'

const HIDDEN = /^\.treeferry-(?:(\d+of\d+)-)?([\da-f]+)\.part$/
/** Its long id keeps it apart from the names that people choose. */
const VISIBLE = /^treeferry-(?:(\d+of\d+)-)?([\da-f]{12,})\.tmp$/

let processMark: string | undefined
let count = 0

/** `owner` is the label of a shard, so that shards sharing a directory leave each other's files alone. */
export function temporaryName(owner: string | undefined, hexId: string, form: TemporaryForm = 'hidden'): string {
  const stem = `treeferry-${owner ? `${owner}-` : ''}${hexId}`
  return form === 'hidden' ? `.${stem}.part` : `${stem}.tmp`
}

/** A temporary name in the directory of `path`: without `hexId`, one that was never given before. */
export function temporaryBeside(path: string, owner?: string, form?: TemporaryForm, hexId?: string): string {
  hexId ??= (processMark ??= randomBytes(6).toString('hex')) + (count++).toString(16)
  return joinPath(parentOf(path), temporaryName(owner, hexId, form))
}

/** The id in a temporary name of either form. Undefined for other names, and for those of another `owner`. */
export function temporaryIdOf(name: string, owner?: string): string | undefined {
  const match = name[0] === '.' ? HIDDEN.exec(name) : name[0] === 't' && VISIBLE.exec(name)
  return match && (owner === undefined || match[1] === owner) ? match[2] : undefined
}

export function isTemporaryName(name: string, owner?: string): boolean {
  return temporaryIdOf(name, owner) !== undefined
}

export function isOwnName(name: string): boolean {
  return (name[0] === '.' && name.toLowerCase() === STATE_DIRECTORY) || isTemporaryName(name)
}
