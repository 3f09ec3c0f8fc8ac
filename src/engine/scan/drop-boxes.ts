import {toTreeferryError} from '../../errors.js'
import {getOrAdd} from '../../maps.js'
import {nameOf, parentOf} from '../../paths.js'
import type {Entry} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'

export interface DropBoxPolicy {
  /** Whether a name may be written when the server will not even say if it is taken. */
  writesUnseen: boolean
}

/** Directories of DEST that take files but cannot be listed. What they hold is asked for name by name. */
export class DropBoxes {
  private readonly dirs = new Set<string>()
  private readonly answers = new Map<string, Promise<Entry | undefined>>()

  constructor(
    private readonly dest: Tree,
    private readonly policy: DropBoxPolicy,
  ) {}

  add(dir: string): void {
    this.dirs.add(dir)
  }

  /** Undefined if `path` is free to be written, or lies in no drop box. Rejects if it is not safe to write. */
  find(path: string): Promise<Entry | undefined> | undefined {
    if (path === '' || !this.dirs.has(parentOf(path))) return undefined
    return getOrAdd(this.answers, path, () => this.ask(path))
  }

  private async ask(path: string): Promise<Entry | undefined> {
    const {dest} = this
    try {
      const facts = await dest.stat(path)
      dest.noteOnce('drop box', `${dest.label} cannot be listed, so leftovers of interrupted runs are not cleared away`)
      // `stat` follows links, and nothing may be written through one.
      const target = facts?.type === 'directory' && (await dest.provider.readLink?.(path).catch(() => undefined))
      return facts && {...(target ? {type: 'link', target} : facts), name: nameOf(path)}
    } catch (thrown) {
      const error = toTreeferryError(thrown)
      if (error.code !== 'DENIED' && error.code !== 'UNSUPPORTED') throw error
      if (!this.policy.writesUnseen) {
        throw error.with({
          message: `DEST does not show whether ${path} is taken: ${error.message}`,
          hint: 'To replace whatever is there, use --overwrite, and no --backup-dir.',
        })
      }
      dest.noteOnce(
        'drop box',
        `${dest.label} does not show what it holds, so files are sent unchecked, and replace any of the same name`,
      )
      return undefined
    }
  }
}
