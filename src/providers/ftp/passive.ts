import type {Socket} from 'node:net'
import {parseEpsvResponse, parsePasvResponse} from 'basic-ftp/dist/transfer.js'
import {toTreeferryError, TreeferryError} from '../../errors.js'
import type {Control} from './control.js'
import {Refusal} from './failures.js'
import type {Reply} from './reply.js'
import type {Traits} from './traits.js'

/** Servers close a data connection that nobody uses. */
const SPARE_LIFE_MS = 3000

/** The address in an answer to PASV is never used: it may be one behind NAT, or another host's. */
export function portIn({code, text}: Reply): number | undefined {
  if (code !== 227 && code !== 229) return undefined
  try {
    const port = code === 229 ? parseEpsvResponse(text) : parsePasvResponse(text.replaceAll(', ', ',')).port
    return port > 0 && port < 65_536 ? port : undefined
  } catch {
    return undefined
  }
}

/** Makes the data connections of one login, by EPSV or else PASV. */
export class Passive {
  private spare?: {socket: Promise<Socket | undefined>; since: number}

  constructor(
    private readonly control: Control,
    private readonly traits: Traits,
  ) {}

  /** Whether to ask for a port ahead of the next transfer. */
  get isWanted(): boolean {
    return this.traits.passiveWorks && !this.freshSpare
  }

  /** Takes a port that was asked for ahead. It connects at once, because some servers answer nothing more until then. */
  prepare(reply: Reply): void {
    this.discard()
    const port = portIn(reply)
    if (port === undefined) return
    const socket = this.control.connectData(port, this.control.timeout).catch(() => undefined)
    this.spare = {socket, since: performance.now()}
  }

  discard(): void {
    void this.spare?.socket.then((socket) => socket?.destroy())
    this.spare = undefined
  }

  async connect(): Promise<Socket> {
    const spare = await this.freshSpare
    if (spare?.readyState !== 'open') {
      this.discard()
      return this.connectAfresh()
    }
    this.spare = undefined
    return spare
  }

  private get freshSpare(): Promise<Socket | undefined> | undefined {
    return this.spare && performance.now() - this.spare.since < SPARE_LIFE_MS ? this.spare.socket : undefined
  }

  private async connectAfresh(): Promise<Socket> {
    const {control, traits} = this
    const verb = traits.passive
    try {
      return await this.connectBy(verb)
    } catch (error) {
      // Some firewalls drop the session at the sight of EPSV.
      if (control.failure && !traits.passiveWorks) traits.passive = verb === 'EPSV' ? 'PASV' : 'EPSV'
      if (control.failure || verb === 'PASV' || (traits.passiveWorks && traits.passive === 'EPSV')) throw error
      return this.connectBy('PASV').catch((second: unknown) => {
        throw toTreeferryError(error).transient && !toTreeferryError(second).transient ? error : second
      })
    }
  }

  private async connectBy(verb: Traits['passive']): Promise<Socket> {
    const {control, traits} = this
    const reply = await control.ask(verb)
    const port = portIn(reply)
    if (port === undefined) {
      const refusal = new Refusal('open a data connection', reply, '', 'treeferry needs passive mode.')
      // As a Refusal, it would pass for the server's opinion of the file or directory.
      throw refusal.with({})
    }
    // A port that a firewall hides must not cost the whole timeout while PASV is still to be tried.
    const patience = verb === 'EPSV' && !traits.passiveWorks ? 2 * traits.patience : Infinity
    const socket = await control.connectData(port, Math.min(patience, control.timeout)).catch((error: unknown) => {
      throw control.failure ?? unreachablePort(error)
    })
    traits.passive = verb
    traits.passiveWorks = true
    return socket
  }
}

function unreachablePort(cause: unknown): TreeferryError {
  const reason = toTreeferryError(cause).message.replace(/^Can't open.*?: /, '')
  return new TreeferryError('UNREACHABLE', `cannot open a data connection: ${reason}`, {
    transient: true,
    hint: "A firewall may be closing the server's passive ports.",
  })
}
