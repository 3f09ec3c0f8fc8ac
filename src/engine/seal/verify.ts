import fs from 'node:fs'
import {nativePath} from '../../names.js'
import {toEntry} from '../../providers/local/facts.js'
import {namesIn} from '../../providers/local/index.js'
import {addEntry, counts, type Side, type Sum} from './sums.js'

/** An absolute directory, and the sum that it should have. */
export type Expected = [dir: string, side: Side, ...sum: Sum]

/** Places in the memory that the threads share. */
export const CELL = {next: 0, matched: 1, differs: 2, files: 3, count: 4} as const

function matches([dir, side, a, b]: Expected, cells: Int32Array): boolean {
  const sum: Sum = [0, 0]
  try {
    const names = namesIn(dir).filter(counts)
    let files = 0
    for (const name of names) {
      const entry = toEntry(name, fs.lstatSync(nativePath(`${dir}/${name}`)))
      addEntry(sum, side, name, entry)
      if (entry.type === 'file') files++
    }
    if (side === 'source') Atomics.add(cells, CELL.files, files)
  } catch {
    return false
  }
  return sum[0] === a && sum[1] === b
}

/** Checks one directory that no other thread has taken. False once none is left, or any has differed. */
export function verifyNext(expected: readonly Expected[], cells: Int32Array): boolean {
  const next = Atomics.load(cells, CELL.differs) ? undefined : expected[Atomics.add(cells, CELL.next, 1)]
  if (next) Atomics.add(cells, matches(next, cells) ? CELL.matched : CELL.differs, 1)
  return next !== undefined
}
