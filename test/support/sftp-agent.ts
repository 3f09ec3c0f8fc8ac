import {once} from 'node:events'
import net from 'node:net'
import path from 'node:path'
import ssh2 from 'ssh2'
import {onTestFinished, vi} from 'vitest'
import {scratch} from './files.js'
import type {KeyPair} from './sftp-keys.js'

/** An ssh-agent that holds `keys` until the test ends, named in SSH_AUTH_SOCK. */
export async function startAgent(keys: KeyPair[], fault?: 'silent' | 'will-not-sign'): Promise<string> {
  const socket = path.join(scratch(), 'agent')
  const listener = net.createServer((client) => {
    client.on('error', () => {})
    if (fault === 'silent') return void client.resume()
    const agent = new ssh2.AgentProtocol(false)
    agent.on('identities', (request) =>
      agent.getIdentitiesReply(
        request,
        keys.map(({parsed}) => parsed),
      ),
    )
    agent.on('sign', (request, wanted, data, {hash}) => {
      if (fault) return agent.failureReply(request)
      const {parsed} = keys.find(({parsed}) => parsed.getPublicSSH().equals(wanted.getPublicSSH()))!
      agent.signReply(request, parsed.sign(data, hash))
    })
    client.pipe(agent).pipe(client)
  })
  await once(listener.listen(socket), 'listening')
  onTestFinished(() => void listener.close())
  vi.stubEnv('SSH_AUTH_SOCK', socket)
  return socket
}
