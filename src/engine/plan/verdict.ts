import type {Problem} from '../../errors.js'
import {covers, parentOf} from '../../paths.js'
import {sameTime, sizesDiffer} from '../../providers/facts.js'
import type {DestEntry} from './dest-tree.js'
import {type History, isIntact} from './history.js'
import type {Output, Situation} from './types.js'
import {isCopy, settingsOf} from './wishes.js'

export type Verdict = 'write' | 'compare' | 'adopt' | 'unchanged' | 'members changed'
type Obstacle = Pick<Problem, 'code' | 'message' | 'hint'>

export function verdictOn(output: Output, {job, destIsLocal}: Situation, history: History): Verdict {
  const {existing, record} = output
  const {move, checksum} = job.options
  const file = output.files[0]!
  const copies = isCopy(job, output)
  if (!existing) return 'write'
  if (copies && file.type === 'link') {
    if (existing.target !== file.version || move) return 'write'
    return record?.written ? 'unchanged' : 'adopt'
  }
  if (existing.type !== 'file' || (copies && sizesDiffer(file, existing) && !record)) return 'write'
  // A source is removed only on the evidence of content.
  if (move) return copies && !sizesDiffer(file, existing) ? 'compare' : 'write'
  if (checksum) return copies && sizesDiffer(file, existing) ? 'write' : 'compare'
  if (!record) {
    if (!copies) return 'write'
    // As rsync does, size and time are trusted, but only where looking would cost a transfer.
    const isCheapToRead = destIsLocal && file.source.tree.local !== undefined
    return !isCheapToRead && file.size !== undefined && sameTime(file, existing) ? 'adopt' : 'compare'
  }
  // What a killed run wrote last is no old version to back up.
  if (!record.written && job.options.backupDir !== undefined) return 'compare'
  if (!isIntact(record, existing) || record.settings !== settingsOf(job, output)) return 'write'
  const inputs = history.compareInputs(record, output)
  if (inputs !== 'same') return inputs === 'unknown' ? 'compare' : output.files.length > 1 ? 'members changed' : 'write'
  return copies && file.mode !== record.inputs[0]!.mode ? 'adopt' : 'unchanged'
}

/** Rebuilding a joined file without a member that could not be read would lose that member. */
export function missingMembers(output: Output, {job}: Situation, history: History): Obstacle | undefined {
  if (job.layout.rule !== 'concat' || !output.record || !output.existing) return undefined
  const unread = history.inputsBesides(output.record, output.files).find((input) => {
    const source = history.sourceOf(input)
    return source && (covers(source.unsure, input.path) || (source.isEmpty && !job.options.allowEmpty))
  })
  return (
    unread && {
      code: 'INCOMPLETE_LISTING',
      message: `${output.path} is left as it was, since ${unread.path} could not be listed`,
    }
  )
}

/** Finds what keeps a path from being written. Above all, nothing is written through a link. */
export class Obstacles {
  private readonly byDirectory = new Map<string, Obstacle | undefined>([['', undefined]])

  constructor(
    private readonly situation: Situation,
    private readonly leaves: (entry: DestEntry) => boolean,
  ) {}

  forFile(path: string): Obstacle | undefined {
    const entry = this.situation.dest.get(path)
    const isInTheWay = entry && (entry.type === 'directory' || entry.type === 'other') && !this.leaves(entry)
    return this.forDirectory(parentOf(path)) ?? this.fence(path) ?? (isInTheWay ? inTheWay(entry, 'file') : undefined)
  }

  forDirectory(dir: string): Obstacle | undefined {
    if (!this.byDirectory.has(dir)) this.byDirectory.set(dir, this.forDirectory(parentOf(dir)) ?? this.examine(dir))
    return this.byDirectory.get(dir)
  }

  private examine(dir: string): Obstacle | undefined {
    const {dest} = this.situation
    const entry = dest.get(dir)
    if (entry && entry.type !== 'directory' && !this.leaves(entry)) return inTheWay(entry, 'directory')
    return this.fence(dir) ?? (entry && dest.failures.get(entry.path))
  }

  private fence(path: string): Obstacle | undefined {
    if (!this.situation.fenced.has(path)) return undefined
    return {code: 'IN_THE_WAY', message: `${path} in DEST is a SOURCE or the backup directory`}
  }
}

function inTheWay({path, type}: DestEntry, needed: 'file' | 'directory'): Obstacle {
  return {
    code: 'IN_THE_WAY',
    message: `${path} in DEST is a ${type === 'other' ? 'special file' : type}, where a ${needed} is needed`,
    hint: 'Move it away, or let --delete (if treeferry wrote it) or --delete-extra remove it.',
  }
}
