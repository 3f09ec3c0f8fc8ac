import type {Problem} from './errors.js'
import type {ConnectOptions, Facts, Prompter, Provider, ProviderDefinition} from './providers/provider.js'

/** A path or URL, or a provider that the caller has opened and will close. */
export type Location = string | Provider

export interface RunOptions extends ConnectOptions {
  /** Aborting stops the run in a clean state; it then rejects with the code INTERRUPTED. */
  signal?: AbortSignal
  onEvent?: (event: RunEvent) => void
  /** Schemes besides the built-in ones. */
  providers?: readonly ProviderDefinition[]
  prompter?: Prompter
}

export interface FilterOptions {
  /** gitignore patterns. */
  include?: readonly string[]
  exclude?: readonly string[]
  /** Files of gitignore patterns; "-" is standard input. */
  ignoreFile?: readonly string[]
  /** A file that lists the paths to take; "-" is standard input. */
  filesFrom?: string
  /** A regular expression, searched in the relative source path. */
  match?: string
  caseSensitive?: boolean
  /** 1 is the root's own files. */
  minDepth?: number
  maxDepth?: number
  /** In bytes. */
  minSize?: number
  maxSize?: number
  newerThan?: Date
  olderThan?: Date
  /** Default: follow links that stay inside the source, and report the rest. */
  links?: 'skip' | 'follow' | 'copy'
  /** Take one of `count` shares of the top-level directories. `index` runs from 1 to `count`, and 0 means `count`. */
  shard?: {index: number; count: number}
}

export interface ConvertOptions {
  convert?: 'text' | 'markdown'
  /** Leave out all but HTML pages, as `treeferry text` does. */
  pagesOnly?: boolean
  /** gitignore patterns of further files that are HTML pages. */
  html?: readonly string[]
  /** CSS selectors. */
  select?: readonly string[]
  drop?: readonly string[]
  main?: boolean
  encoding?: string
  /** In bytes. Default: 64 MiB. */
  maxPageSize?: number
  /** A program that converts each file, standard input to standard output. No shell is involved. */
  exec?: string
}

export type CollisionRule = 'number' | 'concat' | 'first' | 'fail'

export interface LayoutOptions {
  /** `mirror`, `by-top`, `flat`, `concat` or a template. */
  layout?: string
  onCollision?: CollisionRule
  /** A template, written before each joined file. */
  heading?: string
  portableNames?: boolean
}

export interface ChangeOptions {
  dryRun?: boolean
  move?: boolean
  delete?: boolean
  deleteExtra?: boolean
  maxDelete?: number
  allowEmpty?: boolean
  /** A path or URL that receives what is replaced or deleted. */
  backupDir?: string
  overwrite?: boolean
  checksum?: boolean
}

export interface SyncOptions extends RunOptions, FilterOptions, ConvertOptions, LayoutOptions, ChangeOptions {}

export interface ListOptions extends RunOptions, FilterOptions {
  /** Give totals per directory at this depth in place of the entries. */
  summary?: number
}

export interface DupesOptions extends RunOptions, FilterOptions {
  /** Compare whole directories in place of files. */
  dirs?: boolean
}

/** One step of a plan. `path` is below DEST. */
export interface Change {
  action: 'create' | 'update' | 'delete' | 'mkdir' | 'rmdir' | 'remove-source'
  path: string
  /** Several for a joined file, none for a deletion. Prefixed with their SOURCE when there is more than one. */
  sources: string[]
  /** The name that the layout asked for, when a collision made `path` differ from it. */
  collidedAt?: string
}

export interface Progress {
  phase: 'scan' | 'compare' | 'transfer' | 'prune'
  /** While scanning, what has been found; later, what is done in this phase. Bytes are the source's. */
  files: number
  bytes: number
  /** Absent while scanning. */
  totalFiles?: number
  totalBytes?: number
  failed: number
}

export type RunEvent =
  | ({type: 'progress'} & Progress)
  /** Sent once a change is made; in a dry run, in the plan's order. */
  | ({type: 'change'} & Change)
  | ({type: 'error' | 'skipped'} & Problem)
  | {type: 'note' | 'debug'; message: string}

export interface Report {
  /** Any of these makes the command exit 1. */
  errors: Problem[]
  /** Left out by a rule and not a failure: links that lead outside, devices, the losers of `first`. */
  skipped: Problem[]
  /** Things worth knowing, such as why nothing matched. */
  notes: string[]
}

export interface Totals {
  /** Output files; in a dry run, those that would be written. */
  written: number
  unchanged: number
  deleted: number
  failed: number
  /** Bytes written; in a dry run, the bytes of their sources. */
  bytes: number
}

export interface SyncResult extends Totals, Report {
  /** Source files removed by `move`. */
  moved: number
  /** By top-level source directory. */
  tops: ({top: string} & Totals)[]
  /** The plan, in a dry run only. */
  changes?: Change[]
}

export interface ListedEntry extends Pick<Facts, 'type' | 'size' | 'mtime'> {
  path: string
  /** A link's text, under `links: 'copy'`. */
  target?: string
}

export interface ListResult extends Report {
  files: number
  bytes: number
  /** Files and kept links, in order. Empty with `summary`. */
  entries: ListedEntry[]
  /** With `summary`. Files above that depth count for their own directory; the root is ".". */
  summary?: {path: string; files: number; bytes: number}[]
}

export interface CheckResult extends Report {
  /** Paths below DEST. */
  missing: string[]
  changed: string[]
  extra: string[]
  unchanged: number
}

export interface DupesResult extends Report {
  /** The most wasteful first. `size` is that of one copy. */
  groups: {paths: string[]; size: number; wasted: number}[]
  wasted: number
}
