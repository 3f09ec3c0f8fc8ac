import {execFileSync, spawn, type ChildProcess} from 'node:child_process'
import {once} from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import {onTestFinished, vi} from 'vitest'
import {scratch} from '../support/files.js'

export interface OpenSshOptions {
  /** Lines of sshd_config, which win over the usual ones. */
  config?: string[]
  /** A shell line that runs first, with "$1" as a scratch directory. Its mounts and limits are the server's alone. */
  before?: string
}

function stopWithTest(child: ChildProcess): void {
  const ended = once(child, 'exit')
  onTestFinished(async () => void (child.kill(), await ended))
}

async function freePort(): Promise<number> {
  const listener = net.createServer()
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const {port} = listener.address() as net.AddressInfo
  await once(listener.close(), 'close')
  return port
}

/** Makes a key with ssh-keygen, and returns its public line. */
export function keygen(file: string, ...args: string[]): string {
  fs.mkdirSync(path.dirname(file), {recursive: true})
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file, ...args])
  return fs.readFileSync(`${file}.pub`, 'utf8')
}

/** Runs the real sshd on loopback until the test ends. Needs root, and test/lab/install once. */
export async function startOpenSsh({config = [], before = 'true'}: OpenSshOptions = {}) {
  const [dir, port] = [scratch(), await freePort()]
  const [identity, knownHosts, authorizedKeys] = ['key', 'known_hosts', 'authorized'].map((name) => `${dir}/${name}`)
  fs.chmodSync(dir, 0o755)
  fs.mkdirSync('/run/sshd', {recursive: true})
  fs.writeFileSync(authorizedKeys, keygen(identity))
  const hostKeys = {ed25519: keygen(`${dir}/host`), rsa: keygen(`${dir}/host-rsa`, '-t', 'rsa', '-b', '2048')}
  fs.writeFileSync(knownHosts, `[127.0.0.1]:${port} ${hostKeys.ed25519}`)
  const usual = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${dir}/host`,
    `HostKey ${dir}/host-rsa`,
    `AuthorizedKeysFile ${authorizedKeys}`,
    'PidFile none',
    'StrictModes no',
    'PermitRootLogin yes',
    'PermitUserRC no',
    ...(config.some((line) => line.startsWith('Subsystem')) ? [] : ['Subsystem sftp internal-sftp']),
  ]
  fs.writeFileSync(`${dir}/config`, [...config, ...usual].join('\n'))
  const script = `${before} && exec /usr/sbin/sshd -D -e -f "$1/config"`
  const child = spawn('unshare', ['-m', 'sh', '-c', script, '-', dir], {stdio: ['ignore', 'ignore', 'pipe']})
  stopWithTest(child)
  let log = ''
  child.stderr.on('data', (text) => (log += text))
  await vi.waitFor(() => {
    if (!log.includes('Server listening')) throw new Error(`sshd did not start: ${log}`)
  }, 30_000)
  return {
    url: `sftp://root@127.0.0.1:${port}`,
    port,
    dir,
    hostKeys,
    options: {identity, knownHosts, retries: 0},
    authorize: (line: string) => fs.appendFileSync(authorizedKeys, line),
    log: () => log,
  }
}

/** Runs the real ssh-agent with `keys` until the test ends, named in SSH_AUTH_SOCK. */
export async function startSshAgent(keys: string[]): Promise<void> {
  const socket = `${scratch()}/agent`
  const child = spawn('ssh-agent', ['-D', '-a', socket])
  stopWithTest(child)
  await once(child.stdout, 'data')
  vi.stubEnv('SSH_AUTH_SOCK', socket)
  execFileSync('ssh-add', ['-q', ...keys])
}
