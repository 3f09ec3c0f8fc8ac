import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {sync} from '../../src/index.js'
import {chunksOf, LARGE} from '../../src/testing/samples.js'
import {readTree, scratch} from '../support/files.js'
import {STATUS, type SftpServerOptions} from '../support/sftp-server.js'
import {connect, failureOf, isolateFromUser, serveFiles} from '../support/sftp-setup.js'

isolateFromUser()

async function destination(files: Record<string, string> = {}, options: Partial<SftpServerOptions> = {}) {
  const server = await serveFiles(files, options)
  return {server, root: server.options.root, writer: (await connect(server, {role: 'destination'})).writer!}
}

describe('an upload that the server spoils leaves the old copy', () => {
  test.each<[string, string, SftpServerOptions['onRequest']]>([
    ['refuses the writes', 'DENIED', ({verb}) => (verb === 'WRITE' ? {status: STATUS.denied} : undefined)],
    [
      'confirms writes and drops them',
      'SHORT_TRANSFER',
      ({verb}) => (verb === 'WRITE' ? {status: STATUS.ok} : undefined),
    ],
    [
      'is full',
      'NO_SPACE',
      ({verb}) => (verb === 'WRITE' ? {status: STATUS.failure, message: 'Disk full'} : undefined),
    ],
    [
      'is over quota when the file is closed',
      'NO_SPACE',
      ({verb, path}) => (verb === 'CLOSE' && path.endsWith('.part') ? {status: 15} : undefined),
    ],
  ])('when it %s', async (_, code, onRequest) => {
    const server = await serveFiles({file: 'old'}, {onRequest})
    const result = await sync(scratch({file: 'newer'}), server.url, {...server.connectOptions, retries: 0})
    expect(result).toMatchObject({written: 0, errors: [{code}]})
    expect(readTree(server.options.root)).toEqual({file: 'old'})
  })
})

describe('resuming', () => {
  test('a refused write leaves no hole to resume from', async () => {
    const {server, root, writer} = await destination()
    let refusedAt = 0
    server.options.onRequest = ({verb, offset}) => {
      if (verb !== 'WRITE' || offset < 100_000 || refusedAt > 0) return
      refusedAt = offset
      return {status: STATUS.failure}
    }
    await failureOf(writer.write('part', chunksOf(LARGE), {offset: 0}))
    expect(fs.readFileSync(`${root}/part`).equals(LARGE.subarray(0, refusedAt))).toBe(true)
  })

  test('keeps exactly the bytes before the offset, which must be there', async () => {
    const {root, writer} = await destination({part: '0123456789'})
    expect(await writer.write('part', chunksOf('x'), {offset: 3})).toMatchObject({size: 4})
    expect(await failureOf(writer.write('part', chunksOf('y'), {offset: 5}))).toMatchObject({code: 'SHORT_TRANSFER'})
    expect(readTree(root)).toEqual({part: '012x'})
  })

  test('a large upload goes on in the next run', async () => {
    const content = Buffer.concat(Array(Math.ceil(20e6 / LARGE.length)).fill(LARGE))
    const [server, source] = [await serveFiles({}, {software: 'OpenSSH_9.2'}), scratch({file: content})]
    const options = {...server.connectOptions, retries: 0}
    server.options.onRequest = ({offset}) => (offset > 15e6 ? 'hang-up' : undefined)
    expect(await sync(source, server.url, options)).toMatchObject({failed: 1})
    let sent = 0
    server.options.onRequest = ({data}) => void (sent += data?.length ?? 0)
    expect(await sync(source, server.url, options)).toMatchObject({written: 1, errors: []})
    expect(fs.readFileSync(`${server.options.root}/file`).equals(content)).toBe(true)
    expect(sent).toBeLessThan(content.length / 2)
  })
})

describe('a rename over a file', () => {
  const files = {new: 'new', file: 'old'}

  test('is one step where the server can do that', async () => {
    const {server, writer} = await destination(files)
    await writer.rename('new', 'file')
    expect(server.log).toEqual(['posix-rename /new'])
  })

  test.each<[string, Partial<SftpServerOptions>]>([
    ['lacks the extension', {without: ['posix-rename']}],
    [
      'announces the extension and forbids it',
      {onRequest: ({verb}) => (verb === 'posix-rename' ? {status: STATUS.denied} : undefined)},
    ],
  ])('works on a server that %s', async (_, options) => {
    const {root, writer} = await destination(files, options)
    await writer.rename('new', 'file')
    expect(readTree(root)).toEqual({file: 'new'})
  })

  test('puts the old file back if the new one cannot take its place', async () => {
    const {server, root, writer} = await destination(files, {without: ['posix-rename']})
    server.options.onRequest = ({verb, path}) =>
      verb === 'RENAME' && path === '/new' ? {status: STATUS.denied} : undefined
    expect(await failureOf(writer.rename('new', 'file'))).toMatchObject({code: 'DENIED'})
    expect(readTree(root)).toEqual(files)
  })

  test.each(['before', 'after'])(
    'leaves the old file in place if the line is cut %s it has stepped aside',
    async (how) => {
      const {server, root, writer} = await destination(files, {without: ['posix-rename']})
      server.options.onRequest = (request, session) => {
        if (request.verb !== 'RENAME' || request.path !== '/file' || server.connections > 1) return
        if (how === 'after') session.serve(request)
        return 'hang-up'
      }
      expect(await failureOf(writer.rename('new', 'file'))).toMatchObject({code: 'CONNECTION_LOST'})
      expect(readTree(root)).toEqual(files)
    },
  )
})

describe('attributes', () => {
  test('times and modes are set, and a private file is private from the start', async () => {
    const {server, root, writer} = await destination()
    const modes: number[] = []
    server.options.onRequest = ({verb}) =>
      void (verb === 'WRITE' && modes.push(fs.statSync(`${root}/file`).mode & 0o777))
    const stored = await writer.write('file', chunksOf('one'), {offset: 0, mtime: 1e12 + 999, mode: 0o400})
    expect([stored, modes]).toEqual([{type: 'file', size: 3, mtime: 1e12, mode: 0o400}, [0o600]])
  })

  test('a time is set where a mode is refused, even on opening', async () => {
    const onRequest: SftpServerOptions['onRequest'] = ({attributes}) =>
      attributes?.mode ? {status: STATUS.unsupported} : undefined
    const {writer} = await destination({}, {onRequest})
    expect(await writer.write('file', chunksOf('one'), {offset: 0, mtime: 1e12, mode: 0o600})).toMatchObject({
      mtime: 1e12,
    })
  })

  test('a time before 1970 does not wrap into the future', async () => {
    const {writer} = await destination()
    expect(await writer.write('file', chunksOf('one'), {offset: 0, mtime: -1e9})).toMatchObject({mtime: 0})
  })

  test('a server that sets nothing gets each file once', async () => {
    const [server, source] = [await serveFiles({}, {without: ['SETSTAT']}), scratch({'dir/file': 'one'})]
    fs.utimesSync(`${source}/dir/file`, 1e9, 1e9)
    expect(await sync(source, server.url, server.connectOptions)).toMatchObject({written: 1, errors: []})
    expect(await sync(source, server.url, server.connectOptions)).toMatchObject({written: 0, unchanged: 1})
  })

  test('only a durable file is flushed, and a failed flush fails it', async () => {
    const {server, writer} = await destination(
      {},
      {onRequest: ({verb}) => (verb === 'fsync' ? {status: STATUS.failure} : undefined)},
    )
    await writer.write('quick', chunksOf('one'), {offset: 0})
    expect(await failureOf(writer.write('safe', chunksOf('one'), {offset: 0, durable: true}))).toMatchObject({
      code: 'IO',
    })
    expect(server.log.filter((line) => line.startsWith('fsync'))).toEqual(['fsync /safe'])
  })
})

describe('nothing outside DEST is touched', () => {
  test('through a link', async () => {
    const {root, writer} = await destination({'outside/file': 'theirs', 'dest/': ''})
    fs.symlinkSync('../outside/file', `${root}/dest/link`)
    fs.symlinkSync('../outside', `${root}/dest/dir`)
    const {mode} = fs.statSync(`${root}/outside/file`)
    await writer.setAttributes!('dest/link', {mode: 0o777})
    await writer.write('dest/link', chunksOf('ours'), {offset: 0})
    expect(await failureOf(writer.makeDirectory('dest/dir'))).toMatchObject({code: 'IN_THE_WAY'})
    expect(readTree(root)).toEqual({'outside/file': 'theirs', 'dest/link': 'ours', 'dest/dir': '-> ../outside'})
    expect(fs.statSync(`${root}/outside/file`).mode).toBe(mode)
  })

  test.each([
    ['OpenSSH_9.2', false],
    ['OpenSSH_9.2', true],
    ['other', false],
    ['other', true],
  ])('by a link made on %s, with the order of the draft: %s', async (software, linksAsInDraft) => {
    const {root, writer} = await destination({'dest/': ''}, {software, linksAsInDraft})
    await writer.makeLink!('dest/link', 'target')
    expect(readTree(root)).toEqual({'dest/link': '-> target'})
  })

  test('by a backslash on a Windows server', async () => {
    const {root, writer} = await destination({}, {software: 'OpenSSH_for_Windows_9.5'})
    expect(await failureOf(writer.write('..\\file', chunksOf(''), {offset: 0}))).toMatchObject({code: 'UNSAFE_NAME'})
    expect(readTree(root)).toEqual({})
  })
})

test('one server is mirrored to another, each with one handle', async () => {
  const files = {'a/large': 'x'.repeat(600_000), 'b/large': 'y'.repeat(600_000), small: 'one'}
  const server = await serveFiles({}, {maxHandles: 1})
  await sync(scratch(files), `${server.url}/from`, server.connectOptions)
  expect(await sync(`${server.url}/from`, `${server.url}/to`, {...server.connectOptions, move: true})).toMatchObject({
    errors: [],
  })
  expect([readTree(`${server.options.root}/from`), readTree(`${server.options.root}/to`)]).toEqual([{}, files])
})
