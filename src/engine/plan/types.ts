import type {Problem} from '../../errors.js'
import type {LedgerRecord} from '../ledger/format.js'
import type {Section} from '../ledger/ledger.js'
import type {Job} from '../open/job.js'
import type {DestEntry, DestListing} from '../scan/dest-listing.js'
import type {ScannedGroup} from '../scan/groups.js'
import type {Visit} from '../scan/links.js'
import type {Source, SourceFile} from '../scan/source.js'
import type {History} from './history.js'

export type Obstacle = Pick<Problem, 'code' | 'message' | 'hint'>

/** The directory of DEST in which a group's outputs go, as the group above has placed it. */
export interface DestDirectory {
  path: string
  exists: boolean
  /** The directory's own entry, if it exists and is not the root. */
  entry?: DestEntry
  /** Why nothing can be written here. */
  obstacle?: Obstacle
  /** A file has the name, or that of a directory above, and must be deleted first. */
  waits: boolean
  /** It lies in another DEST, or among backups, where nothing is an extra. */
  isProtected: boolean
  /** For a group that is one file: the listing that it shares with its neighbours, and their keys. */
  shared?: {dest: DestListing; neighbours: ReadonlySet<string>}
}

/** The name that the layout gives to one file, or to several that are joined. */
export interface Target {
  wanted: string
  /** For a part: the name of the joined file before it was split. */
  whole?: string
  files: SourceFile[]
}

/** All that the planner knows of one group. It reads nothing else and changes none of it. */
export interface PlanInput {
  job: Job
  sources: readonly Source[]
  group: ScannedGroup
  destDir: DestDirectory
  targets: readonly Target[]
  history: History
  dest: DestListing
  /** Finds an output that another group or job has recorded. */
  recordedElsewhere(output: string): Section | undefined
  /** Directories that hold outputs of this job under a numbered name. */
  movedDirectories: ReadonlySet<string>
  /** By source: where it lies in DEST, if its files move within DEST. */
  placesInDest: readonly (string | undefined)[]
  /** Paths in DEST that are neither written nor deleted. */
  fenced: ReadonlySet<string>
  backups: ReadonlySet<string>
  destReadsCheaply: boolean
  /** For `check`: a converted file that has no record is compared, and not taken for wrong. */
  comparesUnrecorded: boolean
}

export interface Output extends Target {
  path: string
  /**
   * `compare`: only the content can tell. `adopt`: right already, but not recorded as such. `delivered`: written by a
   * move that was cut short before it removed the sources.
   */
  action: 'write' | 'compare' | 'adopt' | 'unchanged' | 'delivered'
  /** What stands at `path` and would be replaced. */
  existing?: DestEntry
  /** This job's record of this output. */
  record?: LedgerRecord
  /** The group of another job that has recorded `existing`, or true if it shares this one. */
  recordedBy?: Section | true
  /** The deletion that writing this output amounts to, since it takes the name of a file that is due to go. */
  takesOver?: Deletion
  /**
   * Why it cannot be written before the whole source is scanned: a deletion must free its `name`, or it is a joined
   * file that would lose `members`.
   */
  waitsFor?: 'name' | 'members'
  /** The records of the same joined file, cut another way, that go once it is written. */
  supersedes?: LedgerRecord[]
  /** It is written as its file arrives, before the source is listed in full. */
  isEarly?: boolean
  /** All that a joined file lacks. If these pages still cannot be converted, it is as whole as it can be. */
  newcomers?: SourceFile[]
}

/** A proposal. Only the gate decides whether it happens. */
export interface Deletion {
  path: string
  type: 'file' | 'directory'
  /** Absent for a directory that is only to go if it turns out empty. */
  entry?: DestEntry
  /** Absent for an extra. */
  record?: LedgerRecord
  /** The sources whose lack of the file is the reason. */
  sources: readonly Source[]
  /** It is in the way of an output. */
  blocks?: boolean
  /** A joined file or a part of one, whose members this run has cut into other parts. It goes without `--delete`. */
  isSuperseded?: boolean
}

/** A source file that gets no output, or a directory that cannot be made. */
export interface Refusal extends Obstacle {
  file: Pick<SourceFile, 'source' | 'path'> & Partial<SourceFile>
}

/** A directory that a plain mirror has for one of its source. */
export interface MirroredDirectory {
  path: string
  source: Source
  directory: Visit
  existing?: DestEntry
  /** No output or subdirectory brings it along, so it needs making, and a record, of its own. */
  isEmpty: boolean
  waits: boolean
}

export interface Plan {
  outputs: Output[]
  /** By child of the group. */
  childDirs: DestDirectory[]
  directories: MirroredDirectory[]
  deletions: Deletion[]
  /** Source files in DEST that hold a name which an output needs. */
  setAside: SourceFile[]
  /** Records that keep their name although this run has no source file for them. */
  kept: LedgerRecord[]
  /** Records that no longer stand for anything of ours. */
  obsolete: LedgerRecord[]
  failed: Refusal[]
  skipped: Refusal[]
  /** How many outputs were numbered to go around a file that no job wrote. */
  avoided: number
  notes: string[]
}
