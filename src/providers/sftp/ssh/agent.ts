import type {Duplex} from 'node:stream'
import type {BaseAgent, ParsedKey, SigningRequestOptions} from 'ssh2'
import {ssh2} from './library.js'

/** An agent lists its keys without asking anyone, so one that takes longer is dead. */
const LISTING_DEADLINE_MS = 3000

export type Sign = (data: Buffer, options: SigningRequestOptions) => Promise<Buffer>

/** The user's ssh-agent, with a deadline on each request. */
export class Agent {
  constructor(
    private readonly socket: string,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal,
  ) {}

  keys(): Promise<ParsedKey[]> {
    return this.request<ParsedKey[]>(Math.min(this.timeoutMs, LISTING_DEADLINE_MS), (agent, done) =>
      agent.getIdentities((error, keys) => done(error, keys as ParsedKey[])),
    )
  }

  signer(key: ParsedKey): Sign {
    return (data, options) =>
      this.request<Buffer>(this.timeoutMs, (agent, done) => agent.sign(key, data, options, done))
  }

  private async request<T>(
    deadlineMs: number,
    send: (agent: BaseAgent, done: (error?: Error | null, result?: T) => void) => void,
  ): Promise<T> {
    const agent = ssh2().createAgent(this.socket)
    const connect = agent.getStream?.bind(agent)
    let stream: Duplex | undefined
    if (connect) agent.getStream = (connected) => connect((error, opened) => connected(error, (stream = opened)))
    let giveUp = (): void => {}
    const timer = setTimeout(() => giveUp(), deadlineMs)
    try {
      return await new Promise<T>((resolve, reject) => {
        giveUp = () => reject(new Error('no answer'))
        this.signal.addEventListener('abort', giveUp)
        send(agent, (error, result) => (error ? reject(error) : resolve(result!)))
      })
    } finally {
      clearTimeout(timer)
      this.signal.removeEventListener('abort', giveUp)
      stream?.destroy()
    }
  }
}

/** Lets ssh2 offer `key`, and call `sign` only if the server would take it. A failure is left to `sign` to report. */
export function agentFor(
  key: ParsedKey,
  sign: (...request: Parameters<Sign>) => Promise<Buffer | undefined>,
): BaseAgent {
  return Object.assign(new (ssh2().OpenSSHAgent)(''), {
    getIdentities: (done: (error: null, keys: ParsedKey[]) => void) => done(null, [key]),
    sign(
      _key: ParsedKey,
      data: Buffer,
      options: SigningRequestOptions,
      done: (error: null, signature: Buffer) => void,
    ) {
      void sign(data, options).then((signature) => signature && done(null, signature))
    },
  })
}
