import type {Readable} from 'node:stream'
import type {Login, OpenContext} from 'treeferry'
import type {Agent, Dispatcher} from 'undici'
import {encodePath, type Address} from './address.js'
import {answerChallenges, type Authorize} from './authorization.js'
import {Failure, networkFailure, refusal} from './failure.js'
import {parseMultistatus, PROPERTIES, type Resource} from './multistatus.js'

// Not the `webdav` package: it takes the password along a redirect to another port, reads a listing that was cut
// short as a whole one, and a missing size as 0.

export type Response = Dispatcher.ResponseData

interface Request {
  headers?: Record<string, string>
  body?: string | Uint8Array | Readable
}

const MAX_REDIRECTS = 5
const MAX_LISTING_BYTES = 256 * 2 ** 20

/** Requests to one server. Each rejects unless its status is a success. */
export class Client {
  private login: Login = {}
  private authorize?: Authorize

  constructor(
    private readonly address: Address,
    private readonly agent: Agent,
    private readonly context: OpenContext,
  ) {}

  /** Asks without a password first, so that a server that wants Digest never sees it in the clear. */
  async logIn(): Promise<void> {
    const {origin, user, password} = this.address
    const response = await this.dispatch('PROPFIND', this.urlOf(''), {headers: {depth: '0'}})
    await response.body.dump()
    this.login = await this.context.login({host: origin.hostname, user, password, prompt: response.statusCode === 401})
    this.answer(response)
  }

  urlOf(path: string, ending: '' | '/' = ''): URL {
    const encoded = encodePath([...this.address.root, ...path.split('/').filter(Boolean)])
    return new URL(encoded + ending || '/', this.address.origin)
  }

  async propfind(url: URL, depth: 0 | 1): Promise<Resource[]> {
    const headers = {depth: String(depth), 'content-type': 'application/xml; charset=utf-8'}
    const response = await this.request('PROPFIND', url, {headers, body: PROPERTIES})
    const chunks = []
    let length = 0
    for await (const chunk of contentOf(response)) {
      length += chunk.length
      if (length > MAX_LISTING_BYTES) throw new Failure('LIMIT', `the listing is over ${MAX_LISTING_BYTES} bytes`)
      chunks.push(chunk)
    }
    return parseMultistatus(Buffer.concat(chunks))
  }

  /** For a request whose answer is all in its status. */
  async send(method: string, url: URL, request?: Request): Promise<void> {
    const {body, statusCode} = await this.request(method, url, request)
    await body.dump()
    // Here a multi-status lists what failed.
    if (statusCode === 207) throw refusal(method, statusCode)
  }

  /** The caller must read or destroy the body. */
  async request(method: string, url: URL, request: Request = {}): Promise<Response> {
    let challenged = false
    for (let redirects = 0; redirects <= MAX_REDIRECTS;) {
      const response = await this.dispatch(method, url, request)
      const {statusCode, headers, body} = response
      if (statusCode < 300) return response
      await body.dump()
      if (statusCode < 400 && typeof headers.location === 'string') {
        url = redirectTarget(method, url, headers.location)
        redirects++
      } else if (statusCode === 401 && !challenged && this.isHome(url) && asksForDigest(response)) {
        this.answer(response)
        challenged = true
        if (!canRepeat(request)) throw new Failure('LOGIN_FAILED', 'the login had expired', {transient: true})
      } else throw refusal(method, statusCode)
    }
    throw new Failure('LIMIT', `the server redirected more than ${MAX_REDIRECTS} times`)
  }

  async close(): Promise<void> {
    await this.agent.destroy()
  }

  private answer(response: Response): void {
    const {user, password = ''} = this.login
    if (user !== undefined) this.authorize = answerChallenges(challengesOf(response), user, password)
  }

  private isHome(url: URL): boolean {
    return url.origin === this.address.origin.origin
  }

  private async dispatch(method: string, url: URL, {headers, body}: Request): Promise<Response> {
    const path = url.pathname + url.search
    const authorization = this.isHome(url) ? this.authorize?.(method, path) : undefined
    try {
      const {signal} = this.context
      const response = await this.agent.request({
        origin: url.origin,
        path,
        method,
        headers: {'user-agent': 'treeferry', authorization, ...headers},
        body,
        signal,
      })
      this.context.debug(`${method} ${url.pathname}: ${response.statusCode}`)
      return response
    } catch (error) {
      throw networkFailure(error)
    }
  }
}

export async function* contentOf({body}: Response): AsyncIterable<Uint8Array> {
  try {
    yield* body
  } catch (error) {
    throw networkFailure(error)
  }
}

function challengesOf({headers}: Response): string[] {
  return [headers['www-authenticate'] ?? []].flat()
}

/** Worth one more try, since a Digest nonce expires. */
function asksForDigest(response: Response): boolean {
  return challengesOf(response).some((challenge) => /^digest\s/i.test(challenge))
}

function canRepeat({body}: Request): boolean {
  return typeof body !== 'object' || body instanceof Uint8Array
}

/** Content may come from anywhere, without the password and never with less TLS. Nothing else leaves the origin. */
function redirectTarget(method: string, from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined
  if (to && method === 'GET' && ['https:', from.protocol].includes(to.protocol)) return to
  if (to && method === 'PROPFIND' && to.origin === from.origin) return to
  const where = to ? `${to.origin}${to.pathname}` : 'an invalid address'
  throw new Failure('UNSUPPORTED', `the server redirected ${method} to ${where}`, {
    hint: 'If you trust that address, use it as the location, with dav:// for http:// and davs:// for https://.',
  })
}
