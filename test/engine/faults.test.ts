import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {type Provider, sync} from '../../src/index.js'
import type {LocalProvider} from '../../src/providers/local/index.js'
import {runCli} from '../support/cli.js'
import {readTree} from '../support/files.js'
import {failure, noise, ownStateDirectory, problems, remote, seeded, TEXT, trees} from './support.js'

const LARGE = noise(3_000_000)

/** Passes on the first `limit(offset)` bytes of each read, then fails or simply ends. */
function cutReads(limit: (offset: number) => number, then?: Error) {
  return (real: LocalProvider): Partial<Provider> => ({
    async *read(file, options) {
      let left = limit(options.offset)
      for await (const chunk of real.read(file, options)) {
        yield chunk.subarray(0, left)
        if ((left -= chunk.length) >= 0) continue
        if (then) throw then
        return
      }
    },
  })
}

const holds = (file: string, content: Buffer) => fs.readFileSync(file).equals(content)
const partialsIn = (out: string) =>
  fs.readdirSync(path.join(out, '.treeferry')).filter((name) => name.startsWith('partial'))

test('reads that are cut at random bytes go on where they stopped', async () => {
  const job = trees({large: LARGE, small: LARGE.subarray(0, 5000)})
  const random = seeded(3)
  const source = remote(
    job.src,
    cutReads(() => Math.ceil(random() * 2_000_000), failure('CONNECTION_LOST', true)),
  )
  expect(await sync(source, job.out)).toMatchObject({written: 2, failed: 0})
  expect(holds(path.join(job.out, 'large'), LARGE)).toBe(true)
})

test('a short transfer that claims success leaves the old copy', async () => {
  const job = trees({a: 'new and longer'}, {a: 'old'})
  expect(
    problems(
      await sync(
        remote(
          job.src,
          cutReads(() => 4),
        ),
        job.out,
        {retries: 0},
      ),
    ),
  ).toEqual(['SHORT_TRANSFER a'])
  expect(job.dest()).toEqual({a: 'old'})
})

test('a short upload that claims success leaves the old copy and the source', async () => {
  ownStateDirectory()
  const job = trees({a: 'new and longer'}, {a: 'old'})
  const dest = remote(job.out, ({writer}) => {
    const write = writer.write.bind(writer)
    writer.write = (file, content, options) =>
      write(
        file,
        (async function* () {
          for await (const chunk of content) yield chunk.subarray(1)
        })(),
        options,
      )
    return {}
  })
  expect(problems(await sync(job.src, dest, {retries: 0, move: true}))).toEqual(['SHORT_TRANSFER a'])
  expect([job.dest(), readTree(job.src)]).toEqual([{a: 'old'}, {a: 'new and longer'}])
})

test.for([false, true])('a large file resumes in the next run (remote DEST: %s)', async (far) => {
  ownStateDirectory()
  const job = trees({large: LARGE})
  const dest = far ? remote(job.out) : job.out
  await sync(
    remote(
      job.src,
      cutReads(() => 2_000_000, failure('CONNECTION_LOST')),
    ),
    dest,
  )
  expect(job.dest().large).toBeUndefined()
  const offsets: number[] = []
  await sync(
    remote(
      job.src,
      cutReads((offset) => (offsets.push(offset), Infinity)),
    ),
    dest,
  )
  expect(offsets).toEqual([2_000_000 - 65_536])
  expect(holds(path.join(job.out, 'large'), LARGE)).toBe(true)
  expect(Object.keys(job.dest())).toEqual(['large'])
})

test.for(['and its time', 'behind its time'])(
  'a partial file is not used once the source has changed %s',
  async (how) => {
    const job = trees({large: LARGE})
    const file = path.join(job.src, 'large')
    fs.utimesSync(file, 9, 9)
    await sync(
      remote(
        job.src,
        cutReads(() => 2_000_000, failure('CONNECTION_LOST')),
      ),
      job.out,
    )
    expect(partialsIn(job.out)).toHaveLength(1)
    const changed = noise(LARGE.length, 2)
    job.edit({large: changed})
    if (how === 'behind its time') fs.utimesSync(file, 9, 9)
    expect(await sync(remote(job.src), job.out)).toMatchObject({written: 1, failed: 0})
    expect(holds(path.join(job.out, 'large'), changed)).toBe(true)
    expect(partialsIn(job.out)).toEqual([])
  },
)

test('a large file that changes while it is read is copied again, whole', async () => {
  const job = trees({large: LARGE})
  const changed = noise(LARGE.length, 2)
  let edits = 0
  const source = remote(job.src, (real) => ({
    async *read(file, options) {
      for await (const chunk of real.read(file, options)) {
        yield chunk
        if (edits++ === 0) job.edit({large: changed})
      }
    },
  }))
  expect(await sync(source, job.out)).toMatchObject({written: 1, failed: 0})
  expect(holds(path.join(job.out, 'large'), changed)).toBe(true)
  expect(await sync(source, job.out)).toMatchObject({written: 0})
})

test.for([false, true])('files that grow or vanish after the scan (remote source: %s)', async (far) => {
  const job = trees({'grows.html': '<p>a', 'vanishes.html': '<p>b'})
  const source = far ? remote(job.src) : job.src
  const onEvent = (event: {phase?: string; files?: number}) => {
    if (event.phase !== 'transfer' || !fs.existsSync(path.join(job.src, 'vanishes.html'))) return
    job.edit({'grows.html': '<p>a and more'})
    job.remove('vanishes.html')
  }
  expect(problems(await sync(source, job.out, {...TEXT, onEvent}))).toEqual(['NOT_FOUND vanishes.html'])
  expect(job.dest()).toEqual({'grows.txt': 'a and more\n'})
  expect(await sync(source, job.out, TEXT)).toMatchObject({written: 0, unchanged: 1})
})

test('a name whose file failed is not held against a file of the user’s', async () => {
  const job = trees({'a.html': '<p>too large'})
  await job.sync({...TEXT, maxPageSize: 3})
  job.edit({'a.txt': 'mine'}, job.out)
  await job.sync(TEXT)
  expect(job.dest()).toEqual({'a.txt': 'mine', 'a_1.txt': 'too large\n'})
})

test('a program that fails keeps the old output, and names reach it only as text', async () => {
  const name = '$(touch hacked); `x` -y'
  const job = trees({[name]: 'one'})
  const options = {exec: `sh -c 'grep -v bad && echo "$TREEFERRY_PATH"'`}
  await job.sync(options)
  job.edit({[name]: 'bad'})
  expect(problems(await job.sync(options))).toEqual([`EXEC_FAILED ${name}`])
  expect(job.dest()).toEqual({[name]: `one\n${name}\n`})
})

test('an interruption leaves no temporary file, on a remote DEST too', async () => {
  ownStateDirectory()
  const job = trees({a: noise(900_000)})
  const controller = new AbortController()
  const source = remote(
    job.src,
    cutReads(() => 500_000, failure('CONNECTION_LOST', true)),
  )
  const onEvent = ({type}: {type: string}) => type === 'debug' && controller.abort()
  await expect(sync(source, remote(job.out), {signal: controller.signal, onEvent})).rejects.toMatchObject({
    code: 'INTERRUPTED',
  })
  expect(job.dest()).toEqual({})
})

test.runIf(process.platform === 'linux')(
  'a file that does not fit keeps its old copy, and the rest is done',
  async () => {
    const job = trees({large: LARGE, small: 'fits'}, {large: 'old'})
    const run = await runCli(['sync', job.src, job.out, '--json'], {through: ['prlimit', '--fsize=2000000']})
    expect([run.code, problems(JSON.parse(run.stdout))]).toEqual([1, ['TOO_LARGE large']])
    expect([job.dest(), partialsIn(job.out)]).toEqual([{large: 'old', small: 'fits'}, []])
  },
)

test.runIf(process.platform === 'linux').for([
  ['claims', 3000, undefined],
  ['records', 20_000, {'.': 1, a: 0}],
])('a ledger with no room for its %s is told of once, and blames no directory', async ([, bytes, failedByTop]) => {
  const job = trees(Object.fromEntries(Array.from({length: 200}, (_, n) => [`a/${n}`, `${n}`])))
  const through = ['prlimit', `--fsize=${bytes}`]
  const {stdout, stderr} = await runCli(['sync', 'src', 'new/out', '--json'], {cwd: job.root, through})
  expect(stderr.match(/cannot write the ledger/g)).toHaveLength(1)
  const {tops} = JSON.parse(stdout)
  expect(tops && Object.fromEntries(tops.map(({top, failed}) => [top, failed]))).toEqual(failedByTop)
})

test.runIf(process.platform === 'linux')('what cannot be read is reported, and never taken for gone', async () => {
  const job = trees({open: 'o', secret: 's', 'closed/x': 'x', 'unlisted/y': 'y'})
  await job.sync()
  job.edit({secret: 'new', open: 'new'})
  const modes = {secret: 0, closed: 0, unlisted: 0o444}
  for (const [name, mode] of Object.entries(modes)) fs.chmodSync(path.join(job.src, name), mode)
  // Without its powers, root is refused as any user is.
  const through = process.getuid!() === 0 ? ['setpriv', '--bounding-set=-all', '--inh-caps=-all'] : []
  const run = await runCli(['sync', job.src, job.out, '--delete-extra', '--json'], {through})
  for (const name of Object.keys(modes)) fs.chmodSync(path.join(job.src, name), 0o755)
  expect([run.code, problems(JSON.parse(run.stdout))]).toEqual([
    1,
    ['DENIED closed', 'DENIED secret', 'DENIED unlisted/y'],
  ])
  expect(job.dest()).toEqual({open: 'new', secret: 's', 'closed/x': 'x', 'unlisted/y': 'y'})
})
