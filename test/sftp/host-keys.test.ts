import {createHash, createHmac} from 'node:crypto'
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import type {ConnectOptions, Prompter} from '../../src/providers/provider.js'
import {makeKey, type KeyPair} from '../support/sftp-keys.js'
import {answering, connect, failureOf, inHome, isolateFromUser, serveFiles} from '../support/sftp-setup.js'

isolateFromUser()

const [key, other, curve] = [makeKey(), makeKey(), makeKey('ecdsa')]
const fingerprint = ({parsed}: KeyPair) =>
  `SHA256:${createHash('sha256').update(parsed.getPublicSSH()).digest('base64').slice(0, -1)}`
const hashed = (name: string) => `|1|c2FsdA==|${createHmac('sha1', 'salt').update(name).digest('base64')}`

/** `lines` gives ~/.ssh/known_hosts from the name of the server. */
async function start(lines?: (name: string) => string | Buffer, hostKeys = [key]) {
  const server = await serveFiles({}, {hostKeys})
  const name = `[127.0.0.1]:${server.port}`
  const file = `${inHome(lines ? {'.ssh/known_hosts': lines(name)} : {})}/.ssh/known_hosts`
  const open = (prompter?: Prompter, options?: ConnectOptions) =>
    connect(server, {prompter, options: {knownHosts: undefined, ...options}})
  return {server, name, file, open}
}

test.each<[string, (name: string) => string | Buffer]>([
  ['a hashed name', (name) => `${hashed('other')} ${other.public}\n${hashed(name)} ${key.public}`],
  ['a list of names and a comment', (name) => `alias,${name}\t${key.public} a comment`],
  ['a pattern', () => `[127.0.?.*]:* ${key.public}`],
  ['an older key beside it', (name) => `${name} ${other.public}\n${name} ${key.public}`],
  ['comments and damaged lines', (name) => `# ${name}\n\n|1|\n${name} ssh-rsa A\n@odd x\n  ${name} ${key.public}`],
  ['CRLF and a byte order mark', (name) => `\ufeff${name} ${key.public}\r\n`],
  ['UTF-16', (name) => Buffer.from(`\ufeff${name} ${key.public}\r\n`, 'utf16le')],
  ['only a key of a type that is not the first choice', (name) => `${name} ${curve.public}`],
])('a host is known from a file with %s', async (_, lines) => {
  const {server, open} = await start(lines, [key, curve])
  await open()
  expect(server.logins).toEqual(['publickey'])
})

describe('an unknown host', () => {
  test.each<[string, ((name: string) => string)?]>([
    ['no file'],
    ['a line for another port', () => `127.0.0.1 ${key.public}\n[127.0.0.1]:1 ${key.public}`],
    ['a line that rules it out', (name) => `*,!${name} ${key.public}`],
    ['a certificate authority', () => `@cert-authority * ${key.public}`],
  ])('with %s is refused, with its fingerprint and the flag', async (_, lines) => {
    const {server, open} = await start(lines)
    expect(await failureOf(open())).toMatchObject({
      code: 'UNTRUSTED',
      message: expect.stringContaining(`not known; its key is ssh-ed25519 ${fingerprint(key)}`),
      hint: expect.stringContaining('--accept-new-host'),
    })
    expect(server.logins).toEqual([])
  })

  test('is asked about once, even by two locations, and recorded', async () => {
    const [{name, file, open}, user] = [await start(), answering('yes')]
    await Promise.all([open(user), open(user)])
    expect(user.asked).toEqual([{question: expect.stringContaining(fingerprint(key)), hidden: false}])
    expect(fs.readFileSync(file, 'utf8')).toBe(`${name} ${key.public.trim()}\n`)
  })

  test.each(['no', ''])('is refused on the answer "%s"', async (answer) => {
    const {server, file, open} = await start()
    expect(await failureOf(open(answering(answer)))).toMatchObject({code: 'UNTRUSTED'})
    expect([server.logins, fs.existsSync(file)]).toEqual([[], false])
  })

  test.each(['utf8', 'utf16le'] as const)(
    'is added by --accept-new-host to a %s file that has no last line end',
    async (encoding) => {
      const before = `\ufeffelsewhere ${other.public}`
      const {name, file, open} = await start(() => Buffer.from(before, encoding))
      await open(undefined, {acceptNewHost: true})
      await open()
      expect(fs.readFileSync(file, encoding)).toBe(`${before}\n${name} ${key.public.trim()}\n`)
    },
  )

  test('is recorded under a hash if ~/.ssh/config says so', async () => {
    const {file, open} = await start()
    inHome({'.ssh/config': 'HashKnownHosts yes'})
    await open(undefined, {acceptNewHost: true})
    await open()
    expect(fs.readFileSync(file, 'utf8')).toMatch(/^\|1\|/)
  })

  test('is held to its key for the run, where nothing can be recorded', async () => {
    const {server, open} = await start()
    const provider = await open(undefined, {acceptNewHost: true, knownHosts: `${inHome({file: ''})}/file/known_hosts`})
    Object.assign(server.options, {hostKeys: [other], onRequest: () => 'hang-up'})
    await failureOf(provider.list(''))
    expect(await failureOf(provider.list(''))).toMatchObject({
      code: 'UNTRUSTED',
      message: expect.stringContaining('has changed'),
    })
  })
})

test.each<[string, (name: string) => string, RegExp]>([
  ['changed', (name) => `\n${name} ${other.public}`, /has changed.*known_hosts:2/],
  ['changed under a hashed name', (name) => `${hashed(name)} ${other.public}`, /has changed/],
  ['changed to another type', (name) => `${name} ${curve.public}`, /has changed/],
  ['been revoked', (name) => `${name} ${key.public}\n@revoked * ${key.public}`, /revoked in .*known_hosts:2/],
])('a key that has %s is refused whatever the flags', async (_, lines, message) => {
  const {server, name, file, open} = await start(lines)
  const failure = await failureOf(open(answering('yes'), {acceptNewHost: true, insecure: true}))
  expect(failure).toMatchObject({code: 'UNTRUSTED', transient: false, message: expect.stringMatching(message)})
  expect([server.logins, fs.readFileSync(file, 'utf8')]).toEqual([[], lines(name)])
})
