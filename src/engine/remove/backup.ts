import {toTreeferryError, withContext} from '../../errors.js'
import {foldName} from '../../layout/order.js'
import {numberedName} from '../../layout/safe-names.js'
import {getOrAdd} from '../../maps.js'
import {STATE_DIRECTORY} from '../../own-names.js'
import {joinPath, nameOf, parentOf, pathWithin} from '../../paths.js'
import {renameLocal} from '../../providers/local/writer.js'
import type {Facts, FileEntry} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import {Uploader} from '../../providers/upload.js'

interface Folder {
  path: string
  /** What it holds, by folded name, so that no file system can confuse a new name with an old one. */
  taken: Map<string, {name: string; type: Facts['type']}>
}

/** `--backup-dir`: takes files out of a tree under the same path, numbered where an earlier backup has it. */
export class Backup {
  private readonly folders = new Map<string, Promise<Folder>>()
  private readonly kept = new WeakSet<FileEntry>()
  private readonly uploader: Uploader

  constructor(
    private readonly from: Tree,
    private readonly tree: Tree,
  ) {
    this.uploader = new Uploader(tree)
  }

  /** Resolves once `entry` is safe in the backup and gone from where it was. */
  async keep(entry: FileEntry): Promise<void> {
    if (this.kept.has(entry)) return
    try {
      const folder = await this.folderFor(parentOf(entry.path))
      await this.move(entry, joinPath(folder.path, takeName(folder, nameOf(entry.path), 'file')))
      this.kept.add(entry)
    } catch (thrown) {
      throw withContext('the old file could not go to --backup-dir', thrown)
    }
  }

  private async move(entry: FileEntry, to: string): Promise<void> {
    const {from, tree} = this
    const inside = pathWithin(from.id, tree.id)
    if (from.can.systemPath && tree.can.systemPath) {
      if (renameLocal(from.can.systemPath(entry.path), tree.can.systemPath(to))) return
    } else if (inside !== undefined && from.writer.rename) {
      return from.call(() => from.rename(entry.path, joinPath(inside, to)))
    }
    await this.copy(entry, to)
    await from.remove(entry.path)
  }

  private async copy(entry: FileEntry, path: string): Promise<void> {
    const {from, uploader} = this
    const {type, size, mtime, mode} = await from.withModifiedTime(entry)
    if (type !== 'link')
      return void (await uploader.put({path, size, mtime, mode, durable: true, content: () => from.read(entry)}))
    const target = await from.call(async () => from.provider.readLink?.(entry.path))
    if (target === undefined) throw toTreeferryError({code: 'UNSUPPORTED', message: 'it is a link'})
    await uploader.putLink(path, target)
  }

  private folderFor(dir: string): Promise<Folder> {
    return getOrAdd(this.folders, dir, () => this.openFolder(dir))
  }

  private async openFolder(dir: string): Promise<Folder> {
    const {tree} = this
    const parent = dir === '' ? undefined : await this.folderFor(parentOf(dir))
    const path = parent ? joinPath(parent.path, takeName(parent, nameOf(dir), 'directory')) : ''
    await tree.change((writer) => writer.makeDirectory(path))
    // With this mark, no later run of any job takes the backups for extras. Where it is refused, the ledger must do.
    if (!parent) await tree.callOnce(() => tree.writer.makeDirectory(STATE_DIRECTORY)).catch(() => {})
    const {entries, problems} = await tree.list(path)
    if (problems[0]) throw toTreeferryError(problems[0])
    return {path, taken: new Map(entries.map((entry) => [foldName(entry.name), entry]))}
  }
}

/** A directory joins one of the same name; all else gets the first free number. */
function takeName({taken}: Folder, wanted: string, type: 'file' | 'directory'): string {
  for (let number = 0; ; number++) {
    const name = number === 0 ? wanted : numberedName(wanted, number)
    const holder = taken.get(foldName(name))
    if (holder && !(type === 'directory' && holder.type === 'directory' && holder.name === name)) continue
    taken.set(foldName(name), {name, type})
    return name
  }
}
