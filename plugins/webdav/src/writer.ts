import {Readable} from 'node:stream'
import type {Facts, Provider, WriteOptions, Writer} from 'treeferry'
import type {Client} from './client.js'
import {Failure, hasStatus} from './failure.js'

const MAX_BUFFERED = 2 ** 20
const NO_DIRECTORY_HINT = 'Check that the share is writable, and that no part of the path is a file.'

/** DELETE and an overwriting MOVE take a whole directory with them, so each comes after a look at its target. */
export class WebdavWriter implements Writer {
  constructor(
    private readonly client: Client,
    private readonly tree: Required<Pick<Provider, 'list' | 'stat'>>,
  ) {}

  async write(path: string, content: AsyncIterable<Uint8Array>, {size, mtime}: WriteOptions): Promise<Facts> {
    const body = await toBody(content)
    const headers = {
      'content-type': 'application/octet-stream',
      ...(size !== undefined && body instanceof Readable && {'content-length': String(size)}),
      // WebDAV has no way to set a time. This is ownCloud's, which some other servers know too.
      ...(mtime !== undefined && mtime > 0 && {'x-oc-mtime': String(Math.floor(mtime / 1000))}),
    }
    try {
      await this.client.send('PUT', this.client.urlOf(path), {headers, body})
    } finally {
      if (body instanceof Readable) body.destroy()
    }
    // The tag is left out because it may change with the name.
    return {...(await this.fileAt(path)), version: undefined}
  }

  async rename(from: string, to: string): Promise<void> {
    const move = (overwrite: 'T' | 'F') =>
      this.client.send('MOVE', this.client.urlOf(from), {headers: {destination: this.client.urlOf(to).href, overwrite}})
    try {
      await move('F')
    } catch (error) {
      if (!hasStatus(error, 412)) throw error
      // Some servers delete the target before they find that the source is missing.
      await Promise.all([this.fileAt(from), this.fileAt(to)])
      await move('T')
    }
  }

  async remove(path: string): Promise<void> {
    await this.fileAt(path)
    await this.client.send('DELETE', this.client.urlOf(path))
  }

  async makeDirectory(path: string): Promise<void> {
    if (path === '' && (await this.tree.stat(''))?.type === 'directory') return
    // Some servers report success when a file has the name, and most report failure when a directory has.
    const failure = await this.makeCollection(this.client.urlOf(path, '/'), path === '').catch(
      (error: unknown) => error,
    )
    const type = (await this.tree.stat(path))?.type
    if (type === 'file') throw new Failure('IN_THE_WAY', 'a file stands where a directory is needed')
    if (!type && hasStatus(failure, 405))
      throw new Failure('DENIED', 'the server does not allow a directory here', {hint: NO_DIRECTORY_HINT})
    if (!type) throw failure ?? new Failure('IO', 'the server did not make the directory')
  }

  async removeDirectory(path: string): Promise<void> {
    const {entries, problems = []} = await this.tree.list(path)
    if (entries.length + problems.length > 0) throw new Failure('IN_THE_WAY', 'the directory is not empty')
    await this.client.send('DELETE', this.client.urlOf(path, '/'))
  }

  private async makeCollection(url: URL, withParents: boolean): Promise<void> {
    try {
      await this.client.send('MKCOL', url)
    } catch (error) {
      if (!withParents || !hasStatus(error, 404, 409) || url.pathname === '/') throw error
      await this.makeCollection(new URL('..', url), true)
      await this.client.send('MKCOL', url)
    }
  }

  private async fileAt(path: string): Promise<Facts> {
    const facts = await this.tree.stat(path)
    if (!facts) throw new Failure('NOT_FOUND', 'no such file')
    if (facts.type !== 'file') throw new Failure('IN_THE_WAY', 'a directory stands where a file is needed')
    return facts
  }
}

/** Small content goes whole: that gives it a length, which some servers insist on, and lets it be sent twice. */
async function toBody(content: AsyncIterable<Uint8Array>): Promise<Buffer | Readable> {
  const chunks = content[Symbol.asyncIterator]()
  const head: Uint8Array[] = []
  for (let length = 0; length <= MAX_BUFFERED;) {
    const next = await chunks.next()
    if (next.done) return Buffer.concat(head)
    head.push(next.value)
    length += next.value.length
  }
  const body = Readable.from({[Symbol.asyncIterator]: () => chunks}, {objectMode: false})
  body.unshift(Buffer.concat(head))
  return body
}
