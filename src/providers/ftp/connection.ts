import {posix} from 'node:path'
import {nameOf, parentOf, pathWithin} from '../../paths.js'
import type {Control} from './control.js'
import {DataChannel} from './data-channel.js'
import {connectionLost, Refusal} from './failures.js'
import {type Reply, succeeded} from './reply.js'
import type {Traits} from './traits.js'

/** A path is bytes. It is absolute or, on a server without Unix paths, relative to the login directory. */
export interface Command {
  /** With any arguments that go before the path. */
  verb: string
  path?: string
}

/** Bare names that a server may read as an option, a user's home, padding or the time for MDTM to set. */
const MISREAD_AS_BARE = /^([-~ ]|\d{8,} )/
const ALREADY_THERE: Reply = {code: 250, text: '250 Already there.'}

/** One login. It turns paths into arguments that this server takes literally. */
export class Connection {
  readonly data: DataChannel
  /** From the login directory, on servers without absolute paths. Undefined after leaving it by an absolute one. */
  private cwd?: string = ''

  constructor(
    readonly control: Control,
    private readonly traits: Traits,
  ) {
    this.data = new DataChannel(control, traits)
  }

  close(reason: Error): void {
    this.control.closeWithError(reason)
    this.data.close(reason)
  }

  /**
   * One reply for each command. `onSent` is called if all went out together, after which the connection is free for
   * others. Every command runs, whatever became of the one before it.
   */
  async ask(commands: Command[], onSent?: () => void): Promise<Reply[]> {
    if (!this.traits.pipelines || commands.length === 0) {
      const replies = []
      for (const command of commands) replies.push(await this.askAlone(command))
      return replies
    }
    await this.learnEscaping(commands)
    // The 200 for the closing TYPE, in its place, shows that no reply was lost, added or overtaken.
    const lines = commands.map((command) => this.spell(command.verb, command.path))
    const exchanges = this.control.post(...lines, 'TYPE I')
    onSent?.()
    const all = Promise.all(exchanges.map(({last}) => last))
    const replies = await this.control.wait(all, `answer to ${exchanges[0]!.verb}`)
    if (replies.pop()!.code !== 200) {
      this.traits.stopPipelining()
      const error = connectionLost('the server answered commands out of order')
      this.close(error)
      throw error
    }
    return replies
  }

  /** The line to send for a command, after any change of directory that it needs. */
  async address({verb, path}: Command): Promise<string> {
    await this.learnEscaping([{verb, path}])
    if (path === undefined || path.startsWith('/')) return this.spell(verb, path)
    // No command may come between RNFR and RNTO.
    if (verb === 'RNTO') return this.spell(verb, posix.relative(`/${this.cwd}`, `/${path}`))
    await this.walkTo(parentOf(path))
    return this.spell(verb, nameOf(path) || '.')
  }

  private async askAlone(command: Command): Promise<Reply> {
    const {verb, path} = command
    try {
      if (verb === 'CWD' && path === '') return await this.walkTo('').then(() => ALREADY_THERE)
      const reply = await this.control.ask(await this.address(command))
      if (verb === 'CWD' && succeeded(reply)) this.cwd = path?.startsWith('/') ? undefined : path
      return reply
    } catch (error) {
      if (error instanceof Refusal) return error.reply
      throw error
    }
  }

  /** One directory at a time, which needs no knowledge of how the server writes paths. */
  private async walkTo(dir: string): Promise<void> {
    const step = async (line: string, to: string): Promise<void> => {
      const reply = await this.control.ask(line)
      if (!succeeded(reply)) throw new Refusal('enter the directory', reply, to)
      this.cwd = to
    }
    const {home} = this.traits
    while (this.cwd === undefined || pathWithin(this.cwd, dir) === undefined) {
      if (home !== undefined && !home.startsWith('/')) await step(`CWD ${home}`, '')
      else await step('CDUP', parentOf(this.cwd ?? ''))
    }
    for (const name of pathWithin(this.cwd, dir)!.split('/').filter(Boolean)) {
      await step(this.spell('CWD', name), posix.join(this.cwd, name))
    }
  }

  private spell(verb: string, path?: string): string {
    if (path === undefined) return verb
    const literal = MISREAD_AS_BARE.test(path) ? `./${path}` : path
    // The slash keeps a server that trims its commands from entering the wrong directory.
    const guarded = verb === 'CWD' && /[ \t]$/.test(literal) ? `${literal}/` : literal
    return `${verb} ${this.traits.telnet ? guarded.replaceAll('\xff', '\xff\xff') : guarded}`
  }

  /** To a server that speaks Telnet, these two bytes are a mark without effect. To any other they are a name. */
  private async learnEscaping(commands: Command[]): Promise<void> {
    if (this.traits.telnet !== undefined || !commands.some(({path}) => path?.includes('\xff'))) return
    this.traits.telnet = succeeded(await this.control.ask('CWD .\xff\xf2'))
  }
}
