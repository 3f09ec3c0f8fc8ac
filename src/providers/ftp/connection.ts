import {posix} from 'node:path'
import {toTreeferryError} from '../../errors.js'
import {nameOf, parentOf, pathWithin} from '../../paths.js'
import type {Control} from './control.js'
import {DataChannel} from './data-channel.js'
import {connectionLost, Refusal} from './failures.js'
import {Passive} from './passive.js'
import {type Reply, succeeded} from './reply.js'
import type {Traits} from './traits.js'

/** A path is bytes. It is absolute or, on a server without Unix paths, relative to the login directory. */
export interface Command {
  /** With any arguments that go before the path. */
  verb: string
  path?: string
}

export interface AskOptions {
  /** Called if all commands went out together, after which the connection is free for others. */
  onSent?: () => void
  /** Makes the next data connection ready in the same round trip. */
  transferFollows?: boolean
}

/** Bare names that a server may read as an option, a user's home, padding or the time for MDTM to set. */
const MISREAD_AS_BARE = /^([-~ ]|\d{8,} )/
const ENDS_IN_SPACE = /[ \t]$/
const TELNET_DATA_MARK = '\xff\xf2'
const ALREADY_THERE: Reply = {code: 250, text: '250 Already there.'}

/** One login. It turns paths into arguments that this server takes literally. */
export class Connection {
  readonly data: DataChannel
  private readonly passive: Passive
  /** Kept only where commands go one at a time. */
  private cwd = ''
  private hasFailed = false

  constructor(
    readonly control: Control,
    private readonly traits: Traits,
  ) {
    this.passive = new Passive(control, traits)
    this.data = new DataChannel(control, traits, this.passive)
  }

  close(reason: Error): void {
    this.control.closeWithError(reason)
    this.data.close(reason)
    this.passive.discard()
  }

  /** One reply for each command. Every command runs, whatever became of the one before it. */
  async ask(commands: Command[], {onSent, transferFollows}: AskOptions = {}): Promise<Reply[]> {
    const {control, traits} = this
    if (!traits.pipelines || commands.length === 0) {
      const replies = []
      for (const command of commands) replies.push(await this.askAlone(command))
      return replies
    }
    await this.learnSpelling(commands)
    const lines = commands.map(({verb, path}) => this.spell(verb, path))
    // The 200 for TYPE, in its place, shows that no reply was lost, added or overtaken.
    const exchanges = control.post(
      ...lines,
      'TYPE I',
      ...(transferFollows && this.passive.isWanted ? [traits.passive] : []),
    )
    onSent?.()
    const all = Promise.all(exchanges.map(({last}) => last))
    const replies = await control.wait(all, `answer to ${exchanges[0]!.verb}`).catch((error: unknown) => {
      if (!this.hasFailed && toTreeferryError(error).transient) traits.batchFailed(commands.length)
      this.hasFailed = true
      throw error
    })
    const [check, port] = replies.splice(commands.length)
    if (check!.code !== 200) {
      traits.stopPipelining('the server mixes up commands that come together')
      const error = connectionLost('the server answered commands out of order')
      this.close(error)
      throw error
    }
    traits.batchWorked(commands.length)
    if (port) this.passive.prepare(port)
    return replies
  }

  /** The line to send for a command, after any change of directory that it needs. */
  async address({verb, path}: Command, takesPaths = this.traits.takesPaths !== false): Promise<string> {
    await this.learnSpelling([{verb, path}])
    if (path === undefined || (path.startsWith('/') && (takesPaths || verb === 'CWD'))) return this.spell(verb, path)
    // No command may come between RNFR and RNTO.
    if (verb === 'RNTO') return this.spell(verb, posix.relative(`/${this.cwd}`, `/${path}`))
    if (path.startsWith('/')) await this.step(this.spell('CWD', posix.dirname(path)), posix.dirname(path))
    else await this.walkTo(parentOf(path))
    return this.spell(verb, nameOf(path) || '.')
  }

  private async askAlone(command: Command): Promise<Reply> {
    const {verb, path} = command
    try {
      if (verb === 'CWD' && path === '') return await this.walkTo('').then(() => ALREADY_THERE)
      const reply = await this.control.ask(await this.address(command))
      if (verb === 'CWD' && succeeded(reply)) this.cwd = path!
      return reply
    } catch (error) {
      if (error instanceof Refusal) return error.reply
      throw error
    }
  }

  /** One directory at a time, which needs no knowledge of how the server writes paths. */
  private async walkTo(dir: string): Promise<void> {
    const {home} = this.traits
    while (pathWithin(this.cwd, dir) === undefined) {
      if (home !== undefined && !home.startsWith('/')) await this.step(`CWD ${home}`, '')
      else await this.step('CDUP', parentOf(this.cwd))
    }
    for (const name of pathWithin(this.cwd, dir)!.split('/').filter(Boolean)) {
      await this.step(this.spell('CWD', name), posix.join(this.cwd, name))
    }
  }

  private async step(line: string, to: string): Promise<void> {
    const reply = await this.control.ask(line)
    if (!succeeded(reply)) throw new Refusal('enter the directory', reply, to)
    this.cwd = to
  }

  private spell(verb: string, path?: string): string {
    if (path === undefined) return verb
    const {trims, telnet} = this.traits
    const start = MISREAD_AS_BARE.test(path) ? './' : ''
    // Many servers resolve "a /." to the file "a ". The others refuse it, which is better than taking "a".
    const end = !trims || !ENDS_IN_SPACE.test(path) ? '' : /^(CWD|MKD|RMD)$/.test(verb) ? '/' : '/.'
    return `${verb} ${start}${telnet ? path.replaceAll('\xff', '\xff\xff') : path}${end}`
  }

  /** Each test names "." to a server that has the habit, and a missing directory to any other. */
  private async learnSpelling(commands: Command[]): Promise<void> {
    const {traits, control} = this
    if (traits.telnet === undefined && commands.some(({path}) => path?.includes('\xff'))) {
      traits.telnet = succeeded(await control.ask(`CWD .${TELNET_DATA_MARK}`))
    }
    if (traits.trims === undefined && commands.some(({path = ''}) => ENDS_IN_SPACE.test(path))) {
      traits.trims = succeeded(await control.ask('CWD . '))
    }
  }
}
