import fs from 'node:fs'
import path from 'node:path'
import v8 from 'node:v8'
import {expect, test} from 'vitest'
import {sync, type SyncOptions} from '../../src/index.js'
import {runCli} from '../support/cli.js'
import {readTree} from '../support/files.js'
import {failure, problems, remote, TEXT, trees} from './support.js'

const PAGES = {'a/1.html': '<p>one', 'a/s/2.html': '<p>two', 'b/3.html': '<p>three'}

test.for(['mirror', 'by-top', 'concat'])('under %s, the records of an unchanged group are not read', async (layout) => {
  const job = trees(PAGES)
  const options = {...TEXT, layout, deleteExtra: true}
  await job.sync(options)
  const ledger = path.join(job.out, '.treeferry/ledger.jsonl')
  fs.writeFileSync(ledger, fs.readFileSync(ledger, 'utf8').replace(/^\["file","b.*/gm, '[unreadable'))
  job.edit({'a/1.html': '<p>uno'})
  expect(await job.sync(options)).toMatchObject({written: 1, unchanged: layout === 'concat' ? 1 : 2, notes: []})
  job.edit({'b/3.html': '<p>tres'})
  expect((await job.sync(options)).notes).toContainEqual(expect.stringContaining('damaged'))
})

test('writing starts while the scan goes on', async () => {
  const job = trees(PAGES)
  let onWritten = () => {}
  const written = new Promise<void>((resolve) => (onWritten = resolve))
  const source = remote(job.src, (real) => ({list: async (dir) => (dir === 'b' && (await written), real.list(dir))}))
  const onEvent = ({type}: {type: string}) => type === 'change' && onWritten()
  expect(await sync(source, job.out, {onEvent})).toMatchObject({written: 3})
})

test('a large job notices every kind of change, and then has nothing to do', async () => {
  const many = Object.fromEntries(Array.from({length: 2100}, (_, n) => [`t${n % 7}/s${n % 3}/${n}`, String(n)]))
  const job = trees({...many, '.treeferryignore': '*.log', 'x.log': 'x'})
  const run = (options: SyncOptions = {}) => job.sync({deleteExtra: true, ...options})
  await run()
  const changes: [object, () => void][] = [
    [{written: 1}, () => job.edit({'t1/s1/1': 'x'})],
    [{written: 1}, () => job.edit({'t1/new/deep/a': 'a', 'empty/': ''})],
    [{deleted: 1}, () => job.remove('t1/new')],
    [{written: 1, deleted: 1}, () => fs.renameSync(path.join(job.src, 't2/s2/2'), path.join(job.src, 't2/s2/two'))],
    [{modesChanged: 1}, () => fs.chmodSync(path.join(job.src, 't1/s1/1'), 0o600)],
    [{modesChanged: 1}, () => fs.chmodSync(path.join(job.src, 't1/s2'), 0o700)],
    [{written: 1}, () => job.edit({'t3/s0/3': 'x'}, job.out)],
    [{written: 1}, () => fs.rmSync(path.join(job.out, 't4/s1/4'))],
    [{deleted: 1}, () => job.edit({'t5/s0/stray/x': 'x'}, job.out)],
    [{written: 2}, () => job.edit({'.treeferryignore': '*.bak'})],
    [{}, () => fs.rmSync(path.join(job.out, '.treeferry/ledger.jsonl'))],
  ]
  for (const [expected, change] of changes) {
    change()
    for (const dryRun of [true, false])
      expect(await run({dryRun}), String(change)).toMatchObject({written: 0, deleted: 0, failed: 0, ...expected})
    expect(await run(), String(change)).toMatchObject({written: 0, deleted: 0, failed: 0})
  }
  expect(job.dest()).toEqual(readTree(job.src))
  expect(await run({exclude: ['t0/']})).toMatchObject({unchanged: 1802})

  // The target of a link can change while no listed directory does.
  job.edit({target: 'one'}, job.root)
  fs.symlinkSync('../target', path.join(job.src, 'link'))
  await run({links: 'follow'})
  job.edit({target: 'two'}, job.root)
  expect(await run({links: 'follow'})).toMatchObject({written: 1})
})

test('a Markdown link into another group follows a page that comes, is numbered and goes', async () => {
  const job = trees({'a/i.html': '<a href="../b/x/i.html">there</a>', 'b/i.html': '<p>b', 'c/i.html': '<p>c'})
  const options = {convert: 'markdown', layout: 'by-top', delete: true} as const
  const run = async (more?: SyncOptions) => [(await job.sync({...options, ...more})).written, job.dest()['a/i.md']]
  const [, without] = await run()
  job.edit({'b/x/i.html': '<p>inner'})
  expect(await run()).toEqual([2, '[there](../b/i_1.md)\n'])
  expect(await run({exclude: ['b/']})).toEqual([0, '[there](../b/i_1.md)\n'])
  job.remove('b/x')
  expect(await run()).toEqual([1, without])
})

test.for(['newerThan', 'filesFrom'])(
  'a joined file keeps the members that %s does not look at, in their order',
  async (filter) => {
    const job = trees({})
    job.edit({'s/a.html': '<p>a', 's/d/c.html': '<p>c'})
    await job.sync({...TEXT, layout: 'concat'})
    fs.writeFileSync(path.join(job.src, 's/b.html'), '<p>b')
    job.edit({list: 's/b.html\n'}, job.root)
    const some = filter === 'newerThan' ? {newerThan: new Date('2021-01-01')} : {filesFrom: path.join(job.root, 'list')}
    await job.sync({...TEXT, layout: 'concat', delete: true, ...some})
    expect(job.dest()).toEqual({'s.txt': 'a\nb\nc\n'})
  },
)

test('a file makes room for a directory only once what goes into that has been read', async () => {
  const job = trees({f: 'only readable copy'})
  await sync(remote(job.src), job.out)
  job.remove('f')
  job.edit({'f/f': 'only readable copy'})
  const unreadable = remote(job.src, () => ({
    read: () => ({[Symbol.asyncIterator]: () => ({next: () => Promise.reject(failure('EACCES'))})}),
  }))
  expect(problems(await sync(unreadable, job.out, {delete: true}))).toEqual(['DENIED f/f'])
  expect(job.dest()).toEqual({f: 'only readable copy'})
})

test('a large group is stored whole, and without the claims of its first run', async () => {
  const names = Array.from({length: 6500}, (_, n) => `${n}`.padEnd(200, '-'))
  const job = trees(Object.fromEntries(names.map((name) => [name, name])))
  await job.sync()
  const lines = fs.readFileSync(path.join(job.out, '.treeferry/ledger.jsonl'), 'utf8').split('\n')
  expect(lines.filter((line) => line.startsWith('['))).toHaveLength(names.length)
  job.remove(names[0]!, names[999]!, names[1000]!, names.at(-1)!)
  expect(await job.sync({delete: true})).toMatchObject({written: 0, unchanged: 6496, deleted: 4, notes: []})
})

test.for([{flags: []}, {flags: ['--convert', 'markdown']}])(
  'a group that may not fit into the heap is announced, with a setting that lets it: $flags',
  async ({flags}) => {
    const job = trees(Object.fromEntries(Array.from({length: 55_000}, (_, n) => [`${n}`, ''])))
    const run = (NODE_OPTIONS: string) =>
      runCli(['sync', job.src, job.out, '--dry-run', '--json', ...flags], {env: {NODE_OPTIONS}})
    const {stderr} = await run('--max-old-space-size=64 --max-semi-space-size=1')
    const warnings = [...stderr.matchAll(/55,000 files are planned as one group.*NODE_OPTIONS=(\S+)\./g)]
    expect(warnings).toHaveLength(1)
    expect(JSON.parse((await run(warnings[0]![1]!)).stdout)).toMatchObject({written: 55_000, notes: []})
  },
)

test('a fetched file that cannot be written is not fetched again', async () => {
  const job = trees({'a/only-once': 'mail'})
  let reads = 0
  const source = remote(job.src, (real) => ({
    read(file, options) {
      reads++
      fs.rmdirSync(path.join(job.out, 'a'))
      return real.read(file, options)
    },
  }))
  const {errors} = await sync(source, job.out)
  expect(errors).toMatchObject([{path: 'a/only-once', message: expect.stringContaining('cannot write to DEST')}])
  expect(reads).toBe(1)
})

test('runs that overlap leave the flags of V8 as they were, also when one fails', async () => {
  const before = v8.cachedDataVersionTag()
  const broken = remote(trees({}).src, () => ({list: () => Promise.reject(failure('DENIED'))}))
  const runs = await Promise.allSettled([trees(PAGES).sync(), sync(broken, trees({}).out), trees(PAGES).sync()])
  expect(runs.map(({status}) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled'])
  expect(v8.cachedDataVersionTag()).toBe(before)
})

test('--chmod restores a mode that was changed in DEST, in a group where nothing else was', async () => {
  const job = trees(PAGES)
  await job.sync({chmod: 'F640'})
  const file = path.join(job.out, 'b/3.html')
  fs.chmodSync(file, 0o666)
  expect(await job.sync({chmod: 'F640'})).toMatchObject({written: 0, modesChanged: 1})
  expect(fs.statSync(file).mode & 0o777).toBe(0o640)
})
