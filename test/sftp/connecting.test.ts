import {once} from 'node:events'
import net from 'node:net'
import {describe, expect, onTestFinished, test} from 'vitest'
import type {SftpServerOptions} from '../support/sftp-server.js'
import {connect, failureOf, inHome, isolateFromUser, namesIn, openLocation, serveFiles} from '../support/sftp-setup.js'

isolateFromUser()

async function listen(onConnection: (socket: net.Socket) => void) {
  const listener = net.createServer((socket) => onConnection(socket.on('error', () => {}).resume()))
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void listener.close())
  return {listener, url: `sftp://user@127.0.0.1:${(listener.address() as net.AddressInfo).port}`}
}

describe('a failure says what happened', () => {
  test('when nothing listens', async () => {
    const {listener, url} = await listen(() => {})
    await once(listener.close(), 'close')
    const message = `cannot reach ${url.split('@')[1]}: connection refused`
    expect(await failureOf(openLocation(url))).toMatchObject({code: 'UNREACHABLE', message})
  })

  test.each<[string, (socket: net.Socket) => void, string, RegExp]>([
    ['is silent', () => {}, 'TIMEOUT', /did not complete the SSH handshake within 1 s/],
    ['speaks FTP', (socket) => socket.write('220 Welcome\r\n'), 'UNREACHABLE', /does not speak SSH.*use ftp:/],
    ['speaks only SSH 1', (socket) => socket.write('SSH-1.5-old\r\n'), 'UNREACHABLE', /does not speak SSH/],
    ['hangs up', (socket) => socket.end(), 'CONNECTION_LOST', /hung up during the SSH handshake/],
  ])('when the port %s', async (_, behave, code, words) => {
    const {url} = await listen(behave)
    const failure = await failureOf(openLocation(url, {options: {timeout: code === 'TIMEOUT' ? 1 : 30}}))
    expect([failure.code, `${failure.message} ${failure.hint}`]).toEqual([code, expect.stringMatching(words)])
  })

  test.each<[string, Partial<SftpServerOptions>, string, RegExp]>([
    ['ignores the login', {onLogin: () => true}, 'TIMEOUT', /did not answer the login/],
    ['never starts SFTP', {onSubsystem: (accept) => void accept()}, 'TIMEOUT', /did not start SFTP/],
    ['has no SFTP', {onSubsystem: (_, reject) => reject()}, 'UNSUPPORTED', /Subsystem sftp/],
    ['prints a greeting', {onSubsystem: (accept) => void accept().write('Welcome!\n')}, 'UNSUPPORTED', /start-up file/],
    ['allows no channel', {maxChannels: 0}, 'LIMIT', /refused a session/],
  ])('when the server %s', async (_, options, code, words) => {
    const server = await serveFiles({}, options)
    const failure = await failureOf(connect(server, {options: {timeout: code === 'TIMEOUT' ? 2 : 30}}))
    expect([failure.code, `${failure.message} ${failure.hint}`]).toEqual([code, expect.stringMatching(words)])
  })
})

test('an interruption ends a login at once', async () => {
  const controller = new AbortController()
  const server = await serveFiles({}, {onLogin: () => (controller.abort(), true)})
  const failure = await failureOf(connect(server, {signal: controller.signal, options: {timeout: 600}}))
  expect(failure.code).toBe('INTERRUPTED')
})

describe('an old server', () => {
  test('with SHA-1 key exchange and CBC is reached', async () => {
    const algorithms: SftpServerOptions['algorithms'] = {
      kex: ['diffie-hellman-group14-sha1'],
      cipher: ['aes128-cbc'],
      hmac: ['hmac-sha1'],
    }
    expect(await namesIn(await connect(await serveFiles({file: ''}, {algorithms})))).toEqual(['file'])
  })

  test('with only a weak cipher is reached once the line in the hint is added', async () => {
    const server = await serveFiles({file: ''}, {algorithms: {cipher: ['3des-cbc']}})
    const {code, hint} = await failureOf(connect(server))
    expect(code).toBe('UNSUPPORTED')
    inHome({'.ssh/config': hint!.split(': ').at(-1)!})
    expect(await namesIn(await connect(server))).toEqual(['file'])
  })

  test('is refused if the user has ruled its cipher out', async () => {
    inHome({'.ssh/config': 'Ciphers -*-cbc'})
    const server = await serveFiles({}, {algorithms: {cipher: ['aes128-cbc']}})
    expect(await failureOf(connect(server))).toMatchObject({code: 'UNSUPPORTED'})
  })
})
