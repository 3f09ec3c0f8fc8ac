import type {WholeFileTarget} from '../providers/local/whole-file.js'
import type {Facts} from '../providers/provider.js'

export const DEFAULT_MAX_PAGE_SIZE = 64 * 1024 * 1024

/** Raised when the same page and settings give other output, so that ledgers convert again. */
export const CONVERTER_REVISION = 1

export interface PageSettings {
  format: 'text' | 'markdown'
  select: readonly string[]
  drop: readonly string[]
  main: boolean
  encoding?: string
  maxPageSize: number
}

/** One file's work on a worker thread. */
export interface Task {
  /** An absolute local path, or the content. */
  from: string | Uint8Array
  /** Absent for a plain copy. */
  page?: {
    contentType?: string
    /** Which SOURCE, and the path below it: together they resolve relative links. */
    source: number
    path: string
    /** The path below DEST. */
    output: string
  }
  /** Absent if the caller wants the bytes. */
  to?: WholeFileTarget
}

/** What it returns is good until its next call. */
export type PageConverter = (content: Uint8Array, page: NonNullable<Task['page']>) => Uint8Array

export interface TaskResult {
  /** The facts of a local `from`, as read. */
  read?: Facts
  /** With `to`. */
  written?: Facts
  /** Without `to`. */
  bytes?: Uint8Array
}

export interface PoolOptions {
  /** Absent if no task is a page. */
  settings?: PageSettings
  /** For Markdown links: per SOURCE, the path below DEST of each source path. */
  outputs?: Map<string, string>[]
  /** The work to come, so that a small job need not wait for threads to start. */
  expected: {files: number; bytes: number}
  signal: AbortSignal
}

export interface Pool {
  /** How many tasks to keep in flight for every core to stay busy. */
  readonly capacity: number
  /** Rejects with a TreeferryError. A worker that crashes or hangs fails that one task. */
  run(task: Task): Promise<TaskResult>
  /** Resolves once nothing more can be written. */
  close(): Promise<void>
}
