import fs from 'node:fs'
import path from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {describe, expect, test, vi} from 'vitest'
import {sync} from '../../src/index.js'
import type {Provider} from '../../src/providers/provider.js'
import {collect} from '../../src/testing/fixture.js'
import {LARGE} from '../../src/testing/samples.js'
import {readTree, scratch} from '../support/files.js'
import {STATUS, type SftpServerOptions} from '../support/sftp-server.js'
import {connect, failureOf, isolateFromUser, namesIn, serveFiles} from '../support/sftp-setup.js'

isolateFromUser()

const MIB = 1024 * 1024
const CONTENT = Buffer.from(LARGE.subarray(0, 300_000))
const many = (count: number) => Object.fromEntries(Array.from({length: count}, (_, n) => [`d${n % 9}/f${n}`, `${n}`]))

function read(provider: Provider, size: number | undefined, offset = 0, path = 'file') {
  return collect(provider.read({path, type: 'file', size}, {offset}))
}

describe('a file arrives whole', () => {
  let calls = 0
  test.each<[string, Partial<SftpServerOptions>]>([
    ['gives less than was asked', {maxRead: 1000}],
    ['answers out of order', {latency: () => (calls++ * 7) % 11}],
    [
      'gives a different amount each time',
      {
        onRequest: (request, session) =>
          session.serve({...request, length: Math.min(request.length, 1 + ((calls++ * 7919) % 9000))}),
      },
    ],
    [
      'fails a read at the end',
      {onRequest: ({offset}) => (offset >= CONTENT.length ? {status: STATUS.failure} : undefined)},
    ],
    [
      'ends with empty data',
      {onRequest: ({offset}) => (offset >= CONTENT.length ? {data: Buffer.alloc(0)} : undefined)},
    ],
    [
      'announces a small limit and enforces it',
      {limits: {read: 5000}, onRequest: ({length}) => (length > 5000 ? {status: STATUS.failure} : undefined)},
    ],
  ])('from a server that %s', async (_, options) => {
    const provider = await connect(await serveFiles({file: CONTENT}, options))
    expect((await read(provider, CONTENT.length)).equals(CONTENT)).toBe(true)
  })

  test('whatever size was listed, and from any offset', async () => {
    const provider = await connect(await serveFiles({file: CONTENT}))
    for (const size of [undefined, 0, 1, 31_952, 299_488, 299_999, 300_001, 2 ** 40]) {
      for (const offset of [0, 40_000, 300_000]) {
        expect((await read(provider, size, offset)).equals(CONTENT.subarray(offset)), `${size} ${offset}`).toBe(true)
      }
    }
  })

  test('beyond 4 GiB', async () => {
    const server = await serveFiles({file: ''})
    fs.truncateSync(`${server.options.root}/file`, 2 ** 32 + 5)
    fs.appendFileSync(`${server.options.root}/file`, 'end')
    const provider = await connect(server)
    expect(String(await read(provider, (await provider.stat!('file'))!.size, 2 ** 32 + 5))).toBe('end')
  })

  test('from a server that lists every size as 0', async () => {
    const [server, out] = [
      await serveFiles({file: 'content'}, {attributes: (facts) => ({...facts, size: 0})}),
      scratch(),
    ]
    await sync(server.url, out, server.connectOptions)
    expect(readTree(out)).toEqual({file: 'content'})
  })

  test.each([
    ['grows', 'x'.repeat(90_000)],
    ['shrinks', 'x'],
  ])('as it is at last, when it %s after the listing', async (_, after) => {
    const [server, out] = [await serveFiles({file: 'o'.repeat(50_000)}), scratch()]
    let isChanged = false
    server.options.onRequest = ({verb}) => {
      if (verb === 'READ' && !isChanged) fs.writeFileSync(`${server.options.root}/file`, after)
      isChanged ||= verb === 'READ'
    }
    expect(await sync(server.url, out, server.connectOptions)).toMatchObject({errors: []})
    expect(readTree(out)).toEqual({file: after})
  })
})

test('a read that fails in the middle is an error, not a short file', async () => {
  const onRequest: SftpServerOptions['onRequest'] = ({offset}) =>
    offset > 100_000 ? {status: STATUS.failure, message: 'bad\x1b[2J sector'} : undefined
  const provider = await connect(await serveFiles({file: CONTENT}, {onRequest}))
  const message = 'the server could not read the file: bad [2J sector'
  expect(await failureOf(read(provider, CONTENT.length))).toMatchObject({code: 'IO', message})
})

describe('requests in flight', () => {
  test('hundreds of files are open at once, on one connection', async () => {
    const [server, out] = [await serveFiles(many(400), {latency: 100, maxChannels: 1}), scratch()]
    await sync(server.url, out, server.connectOptions)
    expect(readTree(out)).toEqual(many(400))
    expect([server.mostHandles >= 200, server.connections]).toEqual([true, 1])
  })

  test.each([
    [undefined, 8 * MIB, 14 * MIB],
    [100_000, 1, 300_000],
  ])('with the limit %s, the bytes asked for ahead of slow readers are bounded', async (bwlimit, least, most) => {
    const server = await serveFiles({file: ''}, {software: 'OpenSSH_9.2'})
    fs.truncateSync(`${server.options.root}/file`, 200 * MIB)
    let asked = 0
    server.options.onRequest = ({length = 0}) => void (asked += length)
    const provider = await connect(server, {options: {bwlimit}})
    const readers = [1, 2, 3].map(() => provider.read({path: 'file', type: 'file', size: 200 * MIB}, {offset: 0}))
    await Promise.all(readers.map((reader) => reader[Symbol.asyncIterator]().next()))
    await provider.stat!('')
    expect(asked).toBeGreaterThan(least)
    expect(asked).toBeLessThan(most)
  })

  test('a file that holds all the read-ahead does not stop another', async () => {
    const server = await serveFiles({large: '', file: CONTENT})
    fs.truncateSync(`${server.options.root}/large`, 200 * MIB)
    const provider = await connect(server)
    const stalled = provider.read({path: 'large', type: 'file', size: 200 * MIB}, {offset: 0})[Symbol.asyncIterator]()
    await stalled.next()
    expect((await read(provider, CONTENT.length)).equals(CONTENT)).toBe(true)
    await stalled.return!()
    await vi.waitFor(() => expect([...server.sessions][0].handles.size).toBe(0), 30_000)
  })
})

describe('few open handles', () => {
  const refusing =
    (status: number): SftpServerOptions['onRequest'] =>
    ({verb}, {handles}) =>
      verb.startsWith('OPEN') && handles.size >= 3 ? {status} : undefined
  let replies = 0

  test.each<[string, Partial<SftpServerOptions>]>([
    ['one', {maxHandles: 1}],
    ['ten', {maxHandles: 10, latency: 2}],
    ['three, refused as "permission denied"', {onRequest: refusing(STATUS.denied)}],
    ['three, refused as "no such file"', {onRequest: refusing(STATUS.noSuchFile)}],
    ['four, with replies out of order', {maxHandles: 4, latency: () => (replies++ * 7) % 5}],
  ])('a server that allows %s is mirrored both ways without a retry', async (_, options) => {
    const [server, out] = [await serveFiles(many(60), options), scratch()]
    const once = {...server.connectOptions, retries: 0}
    expect(await sync(server.url, out, once)).toMatchObject({written: 60, errors: []})
    expect(await sync(out, `${server.url}/back`, once)).toMatchObject({written: 60, errors: []})
    expect(readTree(path.join(server.options.root, 'back'))).toEqual(many(60))
  })

  test('an announced limit is never exceeded', async () => {
    const server = await serveFiles(many(60), {limits: {handles: 5}})
    expect(await sync(server.url, scratch(), server.connectOptions)).toMatchObject({written: 60})
    expect(server.mostHandles).toBe(5)
  })

  test('a server that hangs up on too many gets fewer', async () => {
    const server = await serveFiles(many(100), {
      onRequest: (_, {handles}) => (handles.size > 20 ? 'hang-up' : undefined),
    })
    expect(await sync(server.url, scratch(), server.connectOptions)).toMatchObject({written: 100, errors: []})
    expect(server.connections).toBeGreaterThan(1)
  })

  test('a file that cannot be opened fails alone, and is not taken for a limit', async () => {
    const server = await serveFiles(many(100), {latency: 10})
    server.options.onRequest = ({verb, path}) =>
      verb === 'OPEN' && path === '/d1/f1' ? {status: STATUS.failure} : undefined
    const provider = await connect(server)
    const readAll = (paths: string[]) => Promise.allSettled(paths.map((path) => read(provider, undefined, 0, path)))
    const statuses = (await readAll(['d0/f0', 'd1/f1'])).map(({status}) => status)
    expect(statuses).toEqual(['fulfilled', 'rejected'])
    await readAll(Object.keys(many(100)))
    expect(server.mostHandles).toBe(99)
  })
})

describe('a broken connection', () => {
  test('is made again, and the file goes on where it stopped', async () => {
    const [server, out] = [await serveFiles({file: CONTENT}), scratch()]
    const offsets: number[] = []
    server.options.onRequest = async ({verb, offset}) => {
      if (verb === 'READ' && server.connections > 1) offsets.push(offset)
      if (server.connections === 1 && offset > 100_000) return sleep(300, 'hang-up' as const)
    }
    await sync(server.url, out, server.connectOptions)
    expect(fs.readFileSync(`${out}/file`).equals(CONTENT)).toBe(true)
    expect(Math.min(...offsets)).toBeGreaterThan(0)
  })

  test.each<[string, string, SftpServerOptions['onRequest']]>([
    ['hangs up', 'CONNECTION_LOST', () => 'hang-up'],
    ['falls silent', 'TIMEOUT', () => 'silence'],
    ['closes only the channel', 'CONNECTION_LOST', (_, {channel}) => (channel.end(), 'silence')],
    ['sends nonsense', 'CONNECTION_LOST', (_, {channel}) => (channel.write('nonsense'), 'silence')],
    ['answers with the wrong kind of reply', 'CONNECTION_LOST', () => ({status: STATUS.ok})],
    ['answers with another wrong kind', 'CONNECTION_LOST', () => ({rows: []})],
  ])('fails all calls when the server %s, and the next call connects again', async (_, code, onRequest) => {
    const server = await serveFiles({file: 'one'})
    const provider = await connect(server, {options: {timeout: code === 'TIMEOUT' ? 2 : 30}})
    server.options.onRequest = onRequest
    const failures = await Promise.all([provider.list(''), read(provider, 3), provider.stat!('file')].map(failureOf))
    expect(failures).toMatchObject(Array(3).fill({code, transient: true}))
    server.options.onRequest = undefined
    expect(await Promise.all([namesIn(provider), namesIn(provider)])).toEqual([['file'], ['file']])
    expect(server.connections).toBe(2)
  })

  test('fails a reader that comes back to it later', async () => {
    const server = await serveFiles({file: CONTENT})
    const provider = await connect(server, {options: {bwlimit: 1}})
    const reader = provider.read({path: 'file', type: 'file'}, {offset: 0})[Symbol.asyncIterator]()
    await reader.next()
    server.hangUp()
    const rest = collect({[Symbol.asyncIterator]: () => reader})
    expect(await failureOf(rest)).toMatchObject({code: 'CONNECTION_LOST'})
  })

  test('is not what a slow but steady server has', async () => {
    const server = await serveFiles({file: CONTENT})
    const provider = await connect(server, {options: {timeout: 2}})
    server.options.onRequest = () => sleep(250)
    expect((await read(provider, CONTENT.length)).length).toBe(CONTENT.length)
  })

  test('is what an interruption leaves, at once', async () => {
    const controller = new AbortController()
    const server = await serveFiles({file: 'one'})
    const provider = await connect(server, {signal: controller.signal, options: {timeout: 600}})
    server.options.onRequest = () => (controller.abort(), 'silence')
    expect(await failureOf(read(provider, 3))).toMatchObject({code: 'INTERRUPTED'})
    expect(await failureOf(provider.list(''))).toMatchObject({code: 'INTERRUPTED'})
  })
})
