import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import {text} from 'node:stream/consumers'
import {pipeline} from 'node:stream/promises'
import {toTreeferryError} from '../../errors.js'
import {STATE_DIRECTORY} from '../../own-names.js'
import {readLazily} from '../../providers/local/whole-file.js'
import type {Entry} from '../../providers/provider.js'
import type {Tree} from '../../providers/tree.js'
import {Uploader} from '../../providers/upload.js'
import {LEDGER_NAME, ledgerNamesIn} from './files.js'
import type {LockStore} from './lock.js'

/** Tells a run that lacks `--ledger dest` that other machines keep the ledger here. */
export const SHARED_MARK = 'shared'

/** Changes when a ledger file is appended to or written afresh. */
function stateOf(file: string): string {
  const {ino, size} = fs.statSync(file)
  return `${ino} ${size}`
}

/**
 * `--ledger dest` on a server. The run works on a local copy. Its claims go up as small files of their own before
 * their outputs do, and at the end one whole ledger replaces them. No file on the server is ever appended to.
 */
export class RemoteLedger implements LockStore {
  readonly isPublic = true
  /** Holds the local copy. */
  readonly dir = fs.mkdtempSync(path.join(os.tmpdir(), 'treeferry-ledger-'))
  /** The ledger files on the server, each with the state of its copy. */
  private readonly stored = new Map<string, string | undefined>()
  private readonly uploader: Uploader

  constructor(private readonly dest: Tree) {
    this.uploader = new Uploader(dest)
  }

  async create(): Promise<void> {
    if ((await this.entries()).some(({name}) => name === SHARED_MARK)) return
    await this.dest.change((writer) => writer.makeDirectory(STATE_DIRECTORY))
    await this.write(SHARED_MARK, '')
  }

  async download(): Promise<void> {
    for (const entry of await this.entries()) {
      if (entry.type !== 'file' || !LEDGER_NAME.test(entry.name)) continue
      const copy = path.join(this.dir, entry.name)
      await pipeline(this.dest.read({...entry, path: this.pathOf(entry.name)}), fs.createWriteStream(copy))
      this.stored.set(entry.name, stateOf(copy))
    }
  }

  async publish(lines: string): Promise<void> {
    const name = `ledger-part-${randomBytes(8).toString('hex')}.jsonl`
    this.stored.set(name, undefined)
    await this.write(name, lines)
  }

  /** Makes the server's files those of the copy. Nothing is removed until all that replaces it is there. */
  async upload(): Promise<void> {
    const names = ledgerNamesIn(this.dir)
    for (const name of names) {
      const copy = path.join(this.dir, name)
      if (this.stored.get(name) === stateOf(copy)) continue
      const {size} = fs.statSync(copy)
      await this.uploader.put({
        path: this.pathOf(name),
        size,
        mustStage: true,
        content: () => readLazily(copy),
      })
      this.stored.set(name, stateOf(copy))
    }
    const replaced = [...this.stored.keys()].filter((name) => !names.includes(name))
    await Promise.all(replaced.map((name) => this.remove(name)))
  }

  close(): void {
    fs.rmSync(this.dir, {recursive: true, force: true})
  }

  async list(): Promise<Map<string, number>> {
    return new Map(
      (await this.entries()).map(({name, mtime = 0, mtimePrecision = 0}) => [name, mtime + mtimePrecision]),
    )
  }

  read(name: string): Promise<string> {
    return text(this.dest.read({type: 'file', path: this.pathOf(name)}))
  }

  async write(name: string, content: string): Promise<void> {
    const bytes = Buffer.from(content)
    await this.uploader.put({
      path: this.pathOf(name),
      size: bytes.length,
      content: async function* () {
        if (bytes.length > 0) yield bytes
      },
    })
  }

  renew(name: string, content: string): Promise<void> {
    return this.write(name, content)
  }

  /** Works after an interruption too. */
  async remove(name: string): Promise<void> {
    this.stored.delete(name)
    await this.dest.discard(this.pathOf(name))
  }

  private async entries(): Promise<Entry[]> {
    try {
      const {entries, problems} = await this.dest.list(STATE_DIRECTORY)
      if (problems[0]) throw toTreeferryError(problems[0])
      return entries
    } catch (error) {
      if (toTreeferryError(error).code !== 'NOT_FOUND') throw error
      return []
    }
  }

  private pathOf(name: string): string {
    return `${STATE_DIRECTORY}/${name}`
  }
}
