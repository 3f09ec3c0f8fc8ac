import {collectSooner, heapLimit} from '../../v8.js'
import type {Reporter} from '../report/reporter.js'

/** From this many files on, the memory that one group takes begins to matter. */
const HUGE_GROUP = 50_000
const HEAP_BYTES_PER_FILE = 1500

/** Node ends a process whose heap is full without a word of why, so the user hears of it beforehand. */
export function prepareForGroup(files: number, reporter: Reporter): void {
  if (files <= HUGE_GROUP) return
  collectSooner()
  const needed = files * HEAP_BYTES_PER_FILE
  const warning =
    `${files.toLocaleString('en')} files are planned as one group, which may take more memory than Node allows. ` +
    `If this run dies, run it again with NODE_OPTIONS=--max-old-space-size=${Math.ceil(needed / 2 ** 29) * 1024}.`
  // A Markdown job plans each group twice.
  if (needed >= heapLimit() && !reporter.report.notes.includes(warning)) reporter.note(warning)
}
