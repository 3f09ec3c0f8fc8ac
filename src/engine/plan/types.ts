import type {Problem} from '../../errors.js'
import type {Job} from '../job.js'
import type {LedgerRecord, Origin} from '../ledger/format.js'
import type {Source, SourceDirectory, SourceFile} from '../source.js'
import type {DestEntry, DestTree} from './dest-tree.js'

/** The name that the layout gives to one file, or to several that are joined. */
export interface Wish {
  wanted: string
  files: SourceFile[]
}

/** All that the planner knows. It reads nothing else and changes none of it. */
export interface Situation {
  job: Job
  sources: readonly Source[]
  /** By source. */
  origins: readonly Origin[]
  /** By source: where it lies in DEST, if it does. */
  placesInDest: readonly (string | undefined)[]
  wishes: readonly Wish[]
  records: ReadonlyMap<string, LedgerRecord>
  dest: DestTree
  destIsLocal: boolean
  /** Paths in DEST that are neither written nor deleted: a source, the backup directory. */
  fenced: ReadonlySet<string>
}

export interface Output extends Wish {
  path: string
  /** What stands at `path` and would be replaced. */
  existing?: DestEntry
  /** This job's record of `path`. */
  record?: LedgerRecord
  /** All that a joined file lacks. If these pages still cannot be converted, it is as whole as it can be. */
  newcomers?: SourceFile[]
}

export interface Deletion {
  path: string
  type: 'file' | 'directory'
  record?: LedgerRecord
}

export interface Refusal extends Pick<Problem, 'code' | 'message' | 'hint'> {
  file: SourceFile
}

export interface Plan {
  write: Output[]
  /** Only the content can tell. Each is then written or adopted. */
  compare: Output[]
  /** Already right, but not recorded as such. */
  adopt: Output[]
  unchanged: Wish[]
  /** The situation's, less what an earlier move has already settled. */
  wishes: readonly Wish[]
  /** By wish; undefined where it was refused. */
  paths: (string | undefined)[]
  /** Deletions that make room for outputs, and so come first. */
  clear: Deletion[]
  delete: Deletion[]
  /** Source files in DEST that hold a name which an output needs. */
  park: SourceFile[]
  /** The directories of a plain mirror, by their path in DEST. */
  directories: Map<string, MirroredDirectory>
  /** Delivered by a move that was cut short before it removed them. */
  delivered: Output[]
  /** Records that no longer stand for anything of ours. */
  forget: LedgerRecord[]
  failed: Refusal[]
  skipped: Refusal[]
  /** Failures that belong to no source file. */
  problems: Problem[]
  notes: string[]
}

export interface MirroredDirectory {
  source: Source
  directory: SourceDirectory
  existing?: DestEntry
  /** No output or subdirectory brings it along, so it needs making, and a record, of its own. */
  empty: boolean
}
