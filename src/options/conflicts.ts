import type {SyncOptions} from '../api.js'
import {usageError} from '../errors.js'

function firstSet(flags: Record<string, unknown>): string | undefined {
  return Object.keys(flags).find((name) => flags[name])
}

/** Refuses options of a sync that are each valid, but make no job together. */
export function checkConflicts(options: SyncOptions): void {
  const {convert, exec, heading, format, split, onCollision = 'concat'} = options
  if (options.move && options.deleteExtra) {
    throw usageError('--move cannot go with --delete-extra, which would delete what earlier runs moved')
  }
  if (options.execGroup !== undefined) {
    const others = {exec, heading, format, split, 'on-collision': onCollision === 'concat' ? undefined : onCollision}
    const [clash] = Object.entries(others).find(([, value]) => value !== undefined) ?? []
    if (clash) throw usageError(`--exec-group cannot go with --${clash}`)
  }
  if (!convert) {
    const {dedupe, dropRepeated, minWords, select, drop, main, encoding, transform} = options
    const forCorpus = firstSet({format, dedupe, 'drop-repeated': dropRepeated, 'min-words': minWords})
    if (forCorpus) throw usageError(`--${forCorpus} applies to converted pages`, 'Use text, or add --convert.')
    const forPages = firstSet({select: select?.length, drop: drop?.length, main, encoding, transform})
    if (forPages)
      throw usageError(`--${forPages} applies to converted pages`, 'Add --convert text or --convert markdown.')
  }
  if (format && (heading ?? exec) !== undefined) {
    throw usageError(
      `--format jsonl cannot go with --${heading === undefined ? 'exec' : 'heading'}, which would break its lines`,
      'Each record names its page, and --transform changes pages before they become records.',
    )
  }
}
