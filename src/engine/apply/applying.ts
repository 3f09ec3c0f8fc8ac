import type {Run} from '../prepare.js'
import type {Tally} from '../tally.js'
import type {Backup} from './backup.js'
import type {Contents} from './contents.js'
import type {Directories} from './directories.js'
import type {Journal} from './journal.js'
import type {Partials} from './partials.js'

/** A run while it changes DEST. */
export interface Applying extends Run {
  backup?: Backup
  contents: Contents
  directories: Directories
  journal: Journal
  partials: Partials
  tally: Tally
  /** Paths in DEST that should have been freed and were not. Nothing is written at or below them. */
  blocked: Set<string>
}
