import type {Stats} from 'node:fs'
import type {Facts} from '../provider.js'

const HAS_MODES = process.platform !== 'win32'

export function toFacts(stats: Stats): Facts {
  return {
    type: stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : stats.isSymbolicLink() ? 'link' : 'other',
    size: stats.size,
    mtime: Math.floor(stats.mtimeMs),
    mtimePrecision: 1,
    mode: HAS_MODES ? stats.mode & 0o777 : undefined,
  }
}

/**
 * A time for `utimes`. The extra microsecond keeps rounding from landing in the millisecond before, and a time before
 * 1970 goes as a string because Node reads a negative number as "now".
 */
export function toSeconds(mtime: number): number | string {
  return mtime < 0 ? String(mtime / 1000) : (mtime + 0.0015) / 1000
}
