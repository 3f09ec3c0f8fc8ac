// The three ways to a server's port.
import {once} from 'node:events'
import net from 'node:net'
import {Duplex} from 'node:stream'
import type {Client} from 'ssh2'
import {toTreeferryError, TreeferryError} from '../../../errors.js'
import type {Host} from './config.js'
import {printable} from './questions.js'

const KEEP_ALIVE_MS = 30_000
const MAX_PROXY_MESSAGE = 500

/** ssh2 writes each packet in up to three pieces. This makes one system call of them. */
function batchWrites(socket: net.Socket): void {
  const write = socket.write.bind(socket)
  socket.write = (chunk: Uint8Array) => {
    if (socket.writableCorked === 0) {
      socket.cork()
      process.nextTick(() => socket.uncork())
    }
    return write(chunk)
  }
}

/** Resolves once the TCP handshake is under way, not when it is done. */
export async function dial({hostname, port}: Host): Promise<Duplex> {
  const socket = net.connect({
    host: hostname,
    port,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
  })
  batchWrites(socket)
  await new Promise((resolve) => process.nextTick(resolve))
  return socket
}

export function forward(jump: Client, {hostname, port, jump: via}: Host): Promise<Duplex> {
  return new Promise((resolve, reject) => {
    jump.forwardOut('127.0.0.1', 0, hostname, port, (error, channel) => {
      if (!error) return resolve(channel)
      const message = `the jump host ${via!.alias} cannot reach ${hostname}:${port}: ${printable(error.message)}`
      const hint = 'Check the host and the port, and that the jump host allows forwarding.'
      reject(new TreeferryError('UNREACHABLE', message, {transient: true, hint}))
    })
  })
}

/** No shell is involved. */
export async function runProxy(command: string[]): Promise<Duplex> {
  const {spawn} = await import('node:child_process')
  const [program = '', ...args] = command[0] === 'exec' ? command.slice(1) : command
  const failed = (reason: string): TreeferryError =>
    new TreeferryError('UNREACHABLE', `the ProxyCommand ${program} ${reason}`, {
      transient: true,
      hint: 'It comes from ~/.ssh/config, and runs without a shell.',
    })
  const child = spawn(program, args)
  await once(child, 'spawn').catch((error: unknown) => {
    throw failed(`could not start: ${toTreeferryError(error).message}`)
  })
  const stream = new Duplex({
    read() {},
    write: (chunk: Buffer, _, done) => void child.stdin.write(chunk, () => done()),
    destroy(error, done) {
      for (const pipe of [child.stdin, child.stdout, child.stderr]) pipe.destroy()
      child.kill()
      done(error)
    },
  })
  let said = ''
  child.stderr.on('data', (text: Buffer) => (said = (said + text.toString()).slice(-MAX_PROXY_MESSAGE)))
  child.stdout.on('data', (chunk: Buffer) => stream.push(chunk))
  // The end of the program is reported below, with its reason.
  child.stdin.on('error', () => {})
  child.on('close', (code, signal) =>
    stream.destroy(failed(`ended with ${code ?? signal}${said && `: ${printable(said)}`}`)),
  )
  return stream
}
