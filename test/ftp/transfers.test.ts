import fs from 'node:fs'
import path from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {beforeEach, describe, expect, test, vi} from 'vitest'
import {sync, type SyncOptions} from '../../src/index.js'
import {noise} from '../../src/testing/samples.js'
import {readTree, scratch} from '../support/files.js'
import type {Cut} from '../support/ftp-server.js'
import {download, first, numbered, open, type Script, serve, TREE, WITH_STAT} from './support.js'

const BIG = noise(1_500_000)
const holdsBig = (dir: string) => fs.readFileSync(path.join(dir, 'big')).equals(BIG)

beforeEach(() => {
  vi.stubEnv('XDG_STATE_HOME', scratch())
  return () => void vi.unstubAllEnvs()
})

describe('a download', () => {
  test.each<Cut['then']>([undefined, 'hang-up', 'stall', 'claim-success'])(
    'goes on where it was cut (%s)',
    async (then) => {
      const server = await serve({big: BIG}, {cut: first(1, 'RETR', {after: 700_000, then})})
      expect((await server.pull({timeout: then === 'stall' ? 1 : 30})).failures).toEqual([])
      expect(holdsBig(server.out)).toBe(true)
      expect(server.sent('REST')).toHaveLength(1)
    },
  )

  test('of a small file goes on where it was cut', async () => {
    const server = await serve({small: '0123456789'}, {cut: first(1, 'RETR', {after: 4})})
    expect(await server.pull()).toMatchObject({failures: [], files: {small: '0123456789'}})
    expect(server.sent('REST')).toEqual(['REST 4'])
  })

  test.each<[string, Script]>([
    ['refuses REST', {without: ['REST']}],
    ['ignores REST', {onCommand: ({verb}) => verb === 'REST' && '350 Fine.'}],
    [
      'refuses RETR after REST',
      {
        onCommand: ({verb, session}) =>
          verb === 'RETR' && session.restartAt > 0 && ((session.restartAt = 0), '451 Restart not permitted'),
      },
    ],
  ])('is exact from a server that %s', async (_, script) => {
    const server = await serve({big: BIG}, {...script, cut: first(1, 'RETR', {after: 700_000})})
    expect((await server.pull()).failures).toEqual([])
    expect(holdsBig(server.out)).toBe(true)
  })

  test('that stays short leaves the old copy', async () => {
    const server = await serve({'a.txt': 'old'})
    await server.pull()
    fs.writeFileSync(path.join(server.root, 'a.txt'), 'the new text')
    server.options.cut = first(9, 'RETR', {after: 2, then: 'claim-success'})
    expect(await server.pull({retries: 0})).toMatchObject({failures: ['SHORT_TRANSFER a.txt'], files: {'a.txt': 'old'}})
  })

  test('that is refused fails alone, as forbidden and not as missing', async () => {
    const server = await serve(TREE, {
      onCommand: ({verb, path}) => verb === 'RETR' && path === '/a.txt' && '550 Failed.',
    })
    expect(await server.pull()).toMatchObject({failures: ['DENIED a.txt'], written: 3})
  })

  test('is not timed out while its reader is slow', async () => {
    const provider = await open((await serve({big: BIG})).url, {timeout: 1})
    let count = 0
    for await (const chunk of provider.read({path: 'big', type: 'file'}, {offset: 0})) {
      if (count === 0) await sleep(1300)
      count += chunk.length
    }
    expect(count).toBe(BIG.length)
  })

  test('that is given up keeps its login', async () => {
    const server = await serve({big: BIG, small: 'one'})
    const provider = await open(server.url)
    const chunks = provider.read({path: 'big', type: 'file'}, {offset: 0})[Symbol.asyncIterator]()
    await chunks.next()
    await chunks.return!()
    expect(String(await download(provider, {path: 'small'}))).toBe('one')
    expect(server.sent('PASS')).toHaveLength(1)
  })
})

describe('an upload', () => {
  const TIME = new Date('2011-11-12T13:14:15Z')

  async function push(
    files: Record<string, string | Uint8Array>,
    script: Script,
    there = {},
    options: SyncOptions = {},
  ) {
    const source = scratch(files)
    for (const name of Object.keys(files)) {
      fs.chmodSync(path.join(source, name), 0o640)
      fs.utimesSync(path.join(source, name), TIME, TIME)
    }
    const server = await serve(there, script)
    const again = () => sync(source, server.url, options)
    const {errors} = await again()
    return {...server, again, codes: errors.map(({code}) => code)}
  }

  test.each(['MFMT', 'SITE UTIME', 'MDTM', undefined] as const)(
    'sets the mode, and the time by %s',
    async (setsTimeBy) => {
      const without = setsTimeBy === 'MFMT' ? [] : [...WITH_STAT.without, 'MFMT']
      const server = await push(TREE, {without, setsTimeBy: setsTimeBy === 'MFMT' ? undefined : setsTimeBy})
      expect(readTree(server.root)).toEqual(TREE)
      for (const name of Object.keys(TREE)) {
        const {mode, mtime} = fs.statSync(path.join(server.root, name))
        expect([mode & 0o777, mtime.getTime() === TIME.getTime()]).toEqual([0o640, setsTimeBy !== undefined])
      }
      expect(await server.again()).toMatchObject({errors: [], written: 0, unchanged: 4})
    },
  )

  test.each([
    [[], 'APPE'],
    [['APPE'], 'REST'],
  ])('without %j goes on by %s where it was cut', async (without, verb) => {
    const server = await push({big: BIG}, {without, cut: first(1, 'STOR', {after: 700_000})})
    expect([server.codes, holdsBig(server.root)]).toEqual([[], true])
    expect(server.log).toContainEqual(verb === 'REST' ? 'REST 700000' : expect.stringMatching(/^APPE /))
  })

  test('starts afresh where the server will not resume', async () => {
    const server = await push(
      {big: BIG},
      {
        cut: first(1, 'STOR', {after: 700_000}),
        onCommand: ({verb}) => verb === 'APPE' && '451 Append/Restart not permitted',
      },
    )
    expect([server.codes, holdsBig(server.root)]).toEqual([[], true])
  })

  test.each<[string, Script, string]>([
    ['is stored short, with a 226', {cut: first(9, 'STOR', {after: 2, then: 'claim-success'})}, 'SHORT_TRANSFER'],
    [
      'is stored short where only a listing has sizes',
      {without: ['SIZE', 'MLST'], cut: first(9, 'STOR', {after: 2, then: 'claim-success'})},
      'SHORT_TRANSFER',
    ],
    [
      'meets a full disk',
      {
        onCommand: async ({verb, session}) =>
          verb === 'STOR' && (await session.receive(() => {}), '552 Quota exceeded'),
      },
      'NO_SPACE',
    ],
    ['is forbidden', {onCommand: ({verb}) => verb === 'STOR' && '553 Could not create file.'}, 'DENIED'],
    [
      'cannot get its name',
      {onCommand: ({verb, session}) => verb === 'RNTO' && session.renameFrom!.endsWith('.part') && '553 No.'},
      'DENIED',
    ],
  ])('that %s leaves the old file and nothing else', async (_, script, code) => {
    const server = await push({'a.txt': 'the new text'}, script, {'a.txt': 'old'}, {retries: 0})
    expect([server.codes, readTree(server.root)]).toEqual([[code], {'a.txt': 'old'}])
  })

  test('that stalls times out', async () => {
    const server = await push(
      {big: BIG},
      {cut: first(1, 'STOR', {after: 1, then: 'stall'})},
      {},
      {retries: 0, timeout: 1},
    )
    expect(server.codes).toEqual(['TIMEOUT'])
  })

  test('replaces a file on a server that renames only onto free names', async () => {
    const onCommand: Script['onCommand'] = ({verb, path, session}) =>
      verb === 'RNTO' &&
      fs.existsSync(session.server.options.root + path) &&
      '550 Cannot create a file when that file already exists.'
    const server = await push({'a.txt': 'the new text'}, {onCommand}, {'a.txt': 'old'})
    expect([server.codes, readTree(server.root)]).toEqual([[], {'a.txt': 'the new text'}])
  })

  test('is refused a name that the server would change into that of another file', async () => {
    const onCommand: Script['onCommand'] = (command) => void (command.path = command.path.replace(/ $/, '_'))
    const server = await push({'a ': 'new'}, {onCommand}, {a_: 'theirs'})
    expect([server.codes, fs.readdirSync(server.root), readTree(server.root)]).toEqual([
      ['UNSUPPORTED'],
      ['a_'],
      {a_: 'theirs'},
    ])
  })

  test('goes from one server to another over one login each', async () => {
    const limited = {loginLimit: {count: 1, refusal: '421 Full.'}}
    const files = {...TREE, ...Object.fromEntries([1, 2, 3].map((n) => [`big${n}`, String(n).repeat(1_200_000)]))}
    const [from, to] = [await serve(files, limited), await serve({}, limited)]
    expect((await sync(from.url, `${to.url}/new/place`, {move: true})).errors).toEqual([])
    expect([readTree(`${to.root}/new/place`), readTree(from.root)]).toEqual([files, {}])
  })
})

test.each([1, 2])('sessions that end at random moments lose nothing either way (seed %i)', async (seed) => {
  const dice = noise(4096 * seed).subarray(-4096)
  let throws = 0
  const sometimes = (odds: number) => dice[throws++ % dice.length] < 256 * odds
  const files = {...numbered(20), 'd0/large': 'abcdefg'.repeat(200_000)}
  const server = await serve(
    {},
    {
      ...(seed === 1 ? WITH_STAT : {}),
      onCommand: ({session}) => sometimes(0.008) && (session.hangUp(), true),
      cut: ({verb}) => (/RETR|STOR/.test(verb) && sometimes(0.08) ? {after: 3, then: 'hang-up'} : undefined),
    },
  )
  const source = scratch(files)
  // A run may give up on a file. The next one must finish the job.
  for (const [from, to] of [
    [source, server.url],
    [server.url, server.out],
  ]) {
    await expect
      .poll(async () => (await sync(from, to, {delete: true, retries: 1})).errors, {timeout: 100_000})
      .toEqual([])
  }
  expect([readTree(server.root), readTree(server.out)]).toEqual([files, files])
})
