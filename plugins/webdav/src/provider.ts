import type {Facts, FileEntry, Listing, OpenContext, Provider, ReadOptions} from 'treeferry'
import {parseAddress, type Address} from './address.js'
import {createAgent} from './agent.js'
import {Client, contentOf} from './client.js'
import {Failure, hasStatus, refusal} from './failure.js'
import {toListing} from './listing.js'
import {WebdavWriter} from './writer.js'

export async function openWebdav(location: string, context: OpenContext): Promise<Provider> {
  const address = parseAddress(location)
  const client = new Client(address, await createAgent(context.options), context)
  try {
    await client.logIn()
    const provider = new WebdavProvider(client, address)
    // Shows a wrong password or address now, and not once for every file.
    await provider.stat('')
    return provider
  } catch (error) {
    await client.close()
    throw error
  }
}

export class WebdavProvider implements Provider {
  readonly id: string
  readonly name: string
  readonly readsFromOffset = true
  readonly writer: WebdavWriter

  constructor(
    private readonly client: Client,
    private readonly address: Address,
  ) {
    const {origin, user, root} = address
    const scheme = origin.protocol.replace('http', 'dav')
    this.id = [`${scheme}//${user ? `${encodeURIComponent(user)}@` : ''}${origin.host}`, ...root].join('/')
    this.name = root.at(-1) ?? origin.hostname
    this.writer = new WebdavWriter(client, this)
  }

  async list(dir: string): Promise<Listing> {
    const resources = await this.client.propfind(this.client.urlOf(dir, '/'), 1)
    return toListing(resources, [...this.address.root, ...dir.split('/').filter(Boolean)])
  }

  async stat(path: string): Promise<Facts | undefined> {
    try {
      const [resource] = await this.client.propfind(this.client.urlOf(path), 0)
      if (!resource?.facts) throw refusal('PROPFIND', resource?.status ?? 207)
      return resource.facts
    } catch (error) {
      if (hasStatus(error, 404, 410)) return undefined
      throw error
    }
  }

  async *read(file: FileEntry, {offset}: ReadOptions): AsyncIterable<Uint8Array> {
    if (offset > 0 && offset === file.size) return
    const headers = {'accept-encoding': 'identity', ...(offset > 0 && {range: `bytes=${offset}-`})}
    const response = await this.client.request('GET', this.client.urlOf(file.path), {headers})
    // A server may ignore the range, or start before it.
    const start = /^bytes (\d+)-/.exec(String(response.headers['content-range']))?.[1]
    let surplus = offset - Number(response.statusCode === 206 ? start : 0)
    for await (const chunk of contentOf(response)) {
      if (!(surplus >= 0)) throw new Failure('IO', 'the server sent another range than the one asked for')
      if (surplus < chunk.length) yield chunk.subarray(surplus)
      surplus = Math.max(surplus - chunk.length, 0)
    }
  }

  async close(): Promise<void> {
    await this.client.close()
  }
}
