import {covers, parentOf} from '../../paths.js'
import type {DestEntry} from '../scan/dest-listing.js'
import type {Obstacle, PlanInput, DestDirectory} from './types.js'

type ObstaclesInput = Pick<PlanInput, 'destDir' | 'dest' | 'fenced'>

export function destRoot(exists: boolean): DestDirectory {
  return {path: '', exists, waits: false, isProtected: false}
}

/** Finds what keeps a path from being written. Above all, nothing is written through a link. */
export class Obstacles {
  private readonly byDirectory = new Map<string, Obstacle | undefined>([['', undefined]])

  /** `leaves` tells which entries of DEST can be out of the way before their name is needed. */
  constructor(
    private readonly input: ObstaclesInput,
    private readonly leaves: (entry: DestEntry) => boolean = () => false,
  ) {
    const {destDir, dest} = input
    this.byDirectory.set(destDir.path, destDir.obstacle ?? this.fence(destDir.path) ?? dest.failures.get(destDir.path))
  }

  forFile(path: string): Obstacle | undefined {
    const entry = this.input.dest.get(path)
    const isInTheWay = entry && (entry.type === 'directory' || entry.type === 'other') && !this.leaves(entry)
    return this.forDirectory(parentOf(path)) ?? this.fence(path) ?? (isInTheWay ? inTheWay(entry, 'file') : undefined)
  }

  forDirectory(dir: string): Obstacle | undefined {
    if (!this.byDirectory.has(dir)) this.byDirectory.set(dir, this.forDirectory(parentOf(dir)) ?? this.examine(dir))
    return this.byDirectory.get(dir)
  }

  /** For a group whose outputs go into `path`, which is this group's own directory or one in it. */
  directoryAt(path: string): DestDirectory {
    const {destDir, dest} = this.input
    const obstacle = this.forDirectory(path)
    const isProtected = destDir.isProtected || covers(dest.nested, destDir.path)
    if (path === destDir.path) return {...destDir, obstacle, isProtected}
    const entry = dest.get(path)
    const exists = entry?.type === 'directory'
    const waits = destDir.waits || (entry !== undefined && !exists)
    return {path: exists ? entry.path : path, exists, entry: exists ? entry : undefined, obstacle, waits, isProtected}
  }

  private examine(dir: string): Obstacle | undefined {
    const {dest} = this.input
    const entry = dest.get(dir)
    if (entry && entry.type !== 'directory' && !this.leaves(entry)) return inTheWay(entry, 'directory')
    return this.fence(dir) ?? (entry && dest.failures.get(entry.path))
  }

  private fence(path: string): Obstacle | undefined {
    if (!this.input.fenced.has(path)) return undefined
    if (path !== '')
      return {code: 'IN_THE_WAY', message: `${path} in DEST is a SOURCE, the ledger or the backup directory`}
    return {
      code: 'IN_THE_WAY',
      message: 'SOURCE and DEST are one directory under two addresses',
      hint: 'To rename in place, give the same address for both.',
    }
  }
}

function inTheWay({path, type}: DestEntry, needed: 'file' | 'directory'): Obstacle {
  return {
    code: 'IN_THE_WAY',
    message: `${path} in DEST is a ${type === 'other' ? 'special file' : type}, where a ${needed} is needed`,
    hint: 'Move it away, or let --delete (if treeferry wrote it) or --delete-extra remove it.',
  }
}
