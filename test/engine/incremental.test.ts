import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {sync} from '../../src/index.js'
import {readTree} from '../support/files.js'
import {directoriesIn, problems, remote, TEXT, trees} from './support.js'

const PAGES = {'a/1.html': '<p>one', 'a/s/1.html': '<p>two', 'b/1.html': '<p>three'}

test.for(['mirror', 'by-top', 'flat', 'concat'])('a second run of %s reads and writes nothing', async (layout) => {
  const {src, out} = trees(PAGES)
  let reads = 0
  const source = remote(src, (real) => ({read: (file, options) => (reads++, real.read(file, options))}))
  const first = await sync(source, out, {...TEXT, layout})
  const ledger = fs.readFileSync(path.join(out, '.treeferry/ledger.jsonl'))
  expect(await sync(source, out, {...TEXT, layout})).toMatchObject({written: 0, unchanged: first.written, failed: 0})
  expect(reads).toBe(3)
  expect(fs.readFileSync(path.join(out, '.treeferry/ledger.jsonl'))).toEqual(ledger)
})

test('an edit that keeps the size is noticed, also when the time goes back', async () => {
  const job = trees(PAGES)
  await job.sync(TEXT)
  job.edit({'a/1.html': '<p>uno'})
  expect(await job.sync(TEXT)).toMatchObject({written: 1, unchanged: 2})
  expect(job.dest()['a/1.txt']).toBe('uno\n')
})

test('an output that was removed or damaged is made again', async () => {
  const job = trees(PAGES)
  await job.sync(TEXT)
  const whole = job.dest()
  fs.rmSync(path.join(job.out, 'b'), {recursive: true})
  job.edit({'a/1.txt': 'ONE\n'}, job.out)
  expect(await job.sync(TEXT)).toMatchObject({written: 2, unchanged: 1})
  expect(job.dest()).toEqual(whole)
})

test('new conversion settings redo the pages and leave the copies', async () => {
  const job = trees({'p.html': '<nav>menu</nav><p>text', 'logo.gif': 'GIF'})
  await job.sync({convert: 'text'})
  expect(await job.sync({convert: 'text', drop: ['nav']})).toMatchObject({written: 1, unchanged: 1})
  expect(job.dest()).toEqual({'p.txt': 'text\n', 'logo.gif': 'GIF'})
})

test('a joined file is rebuilt when a member changes, comes or goes, and only then', async () => {
  const job = trees(PAGES)
  const run = async () => [(await job.sync({...TEXT, layout: 'concat'})).written, job.dest()['a.txt']]
  await run()
  job.edit({'a/1.html': '<p>uno'})
  expect(await run()).toEqual([1, 'uno\ntwo\n'])
  job.edit({'a/0.html': '<p>zero'})
  expect(await run()).toEqual([1, 'zero\nuno\ntwo\n'])
  job.remove('a/s')
  expect(await run()).toEqual([1, 'zero\nuno\n'])
})

test('a member that is no page is reported in every run, and the others are joined', async () => {
  const job = trees({...PAGES, 'a/2.html': Buffer.from('\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0', 'latin1')})
  const options = {...TEXT, layout: 'concat', heading: '# {original}'}
  const first = await job.sync(options)
  expect(job.dest()['a.txt']).toBe('# a/1.html\none\n# a/s/1.html\ntwo\n')
  const second = await job.sync(options)
  expect([problems(first), problems(second)]).toEqual([['NOT_HTML a/2.html'], ['NOT_HTML a/2.html']])
  expect(second).toMatchObject({written: 0, unchanged: 2})
  job.edit({'a/2.html': '<p>mended'})
  expect(await job.sync(options)).toMatchObject({written: 1, failed: 0})
})

test('a new file never renumbers old ones', async () => {
  const job = trees({'b/x': 'b', 'c/x': 'c'})
  await job.sync({layout: 'flat'})
  job.edit({'a/x': 'a', 'd/x_1': 'd'})
  expect(await job.sync({layout: 'flat'})).toMatchObject({written: 2})
  expect(job.dest()).toEqual({x: 'b', x_1: 'c', x_2: 'a', x_1_1: 'd'})
})

test('--checksum finds an edit that keeps size and time, on either side', async () => {
  const job = trees({a: 'aaa', b: 'bbb', c: 'ccc'})
  for (const name of 'abc') fs.utimesSync(path.join(job.src, name), 1000, 1000)
  await job.sync()
  for (const file of [path.join(job.src, 'a'), path.join(job.out, 'b')]) {
    fs.writeFileSync(file, 'xxx')
    fs.utimesSync(file, 1000, 1000)
  }
  expect(await job.check()).toMatchObject({changed: [], unchanged: 3})
  expect(await job.check({checksum: true})).toMatchObject({changed: ['a', 'b'], unchanged: 1})
  expect(await job.sync({checksum: true})).toMatchObject({written: 2, unchanged: 1})
  expect(job.dest()).toEqual(readTree(job.src))
})

test('a plain mirror replaces a differing file and adopts an equal one', async () => {
  const job = trees({same: 'same', other: 'new'}, {same: 'same', other: 'old', mine: 'mine'})
  expect(await job.sync()).toMatchObject({written: 1, unchanged: 1})
  job.remove('same')
  await job.sync({delete: true})
  expect(job.dest()).toEqual({other: 'new', mine: 'mine'})
})

test('a run that converts goes around a file it did not write, unless told to overwrite', async () => {
  const [careful, told] = [1, 2].map(() => trees({'p.html': '<p>page'}, {'p.txt': 'mine'}))
  await careful.sync(TEXT)
  await told.sync({...TEXT, overwrite: true})
  expect(careful.dest()).toEqual({'p.txt': 'mine', 'p_1.txt': 'page\n'})
  expect(told.dest()).toEqual({'p.txt': 'page\n'})
})

test('a plain mirror keeps empty directories, times and permission bits', async () => {
  const job = trees({'d/run': '#!', 'd/empty/': '', 'private/key': 'k'})
  const modes = {'d/run': 0o750, private: 0o700, 'private/key': 0o400, 'd/empty': 0o775, d: 0o755}
  const facts = (root: string) =>
    Object.keys(modes)
      .map((name) => fs.statSync(path.join(root, name)))
      .map(({mode, mtimeMs}) => [mode, Math.floor(mtimeMs)])
  for (const [name, mode] of Object.entries(modes)) {
    fs.chmodSync(path.join(job.src, name), mode)
    fs.utimesSync(path.join(job.src, name), 1, mode + 0.25)
  }
  await job.sync()
  expect(facts(job.out)).toEqual(facts(job.src))
  fs.chmodSync(path.join(job.src, 'd/run'), 0o700)
  expect(await job.sync()).toMatchObject({written: 0})
  expect(facts(job.out)).toEqual(facts(job.src))
  job.remove('d/empty')
  await job.sync({delete: true})
  expect(directoriesIn(job.out)).toEqual(['d', 'private'])
})

test('a source that tells neither size nor time is compared by content', async () => {
  const job = trees({a: 'one', b: 'two'})
  const source = remote(job.src, (real) => ({
    stat: undefined,
    list: async (dir) => ({entries: (await real.list(dir)).entries.map(({name, type}) => ({name, type}))}),
  }))
  await sync(source, job.out)
  job.edit({a: 'uno'})
  expect(await sync(source, job.out)).toMatchObject({written: 1, unchanged: 1})
  expect(job.dest()).toEqual({a: 'uno', b: 'two'})
})

test('check names what is missing, changed or extra, and changes nothing', async () => {
  const job = trees(PAGES)
  await job.sync(TEXT)
  expect(await job.check(TEXT)).toMatchObject({missing: [], changed: [], extra: [], unchanged: 3})
  job.edit({'a/1.html': '<p>uno', 'c/new.html': '<p>new'})
  job.edit({'stray.txt': '', 'skipped/x.txt': ''}, job.out)
  job.remove('b')
  const before = job.dest()
  expect(await job.check({...TEXT, exclude: ['skipped/']})).toMatchObject({
    missing: ['c/new.txt'],
    changed: ['a/1.txt'],
    extra: ['b/1.txt', 'stray.txt'],
    unchanged: 1,
  })
  expect(job.dest()).toEqual(before)
})

test('check goes by content where the ledger is lost', async () => {
  const job = trees(PAGES)
  await job.sync(TEXT)
  fs.rmSync(path.join(job.out, '.treeferry'), {recursive: true})
  job.edit({'a/1.txt': 'ONE\n'}, job.out)
  expect(await job.check(TEXT)).toMatchObject({missing: [], changed: ['a/1.txt'], extra: [], unchanged: 2})
})

test('set-id bits are not carried, and a directory stays writable for its owner', async () => {
  const job = trees({'d/run': '#!'})
  fs.chmodSync(path.join(job.src, 'd/run'), 0o6755)
  fs.chmodSync(path.join(job.src, 'd'), 0o555)
  await job.sync()
  fs.chmodSync(path.join(job.src, 'd'), 0o755)
  expect(['d/run', 'd'].map((name) => fs.statSync(path.join(job.out, name)).mode & 0o7777)).toEqual([0o755, 0o755])
})

test('a dry run shows a change of mode, and leaves it', async () => {
  const job = trees({a: 'a'})
  fs.chmodSync(path.join(job.src, 'a'), 0o644)
  await job.sync()
  fs.chmodSync(path.join(job.src, 'a'), 0o600)
  expect(await job.sync({dryRun: true})).toMatchObject({modesChanged: 1, changes: [{action: 'chmod', path: 'a'}]})
  expect(fs.statSync(path.join(job.out, 'a')).mode & 0o777).toBe(0o644)
})

test('a link to a page that is gone is not led to its old output by a namesake that a filter leaves out', async () => {
  const other = trees({'x.html': '<p>other'})
  const job = trees({'i.html': '<a href="x.html">x</a>', 'x.html': '<p>own'})
  const index = async (): Promise<string> => {
    await sync([other.src, job.src], job.out, {convert: 'markdown', maxSize: 100})
    return fs.readFileSync(path.join(job.out, 'i.md'), 'utf8')
  }
  expect(await index()).toBe('[x](x_1.md)\n')
  fs.rmSync(path.join(job.src, 'x.html'))
  const without = await index()
  other.edit({'x.html': '<p>other'.repeat(20)})
  expect(await index()).toBe(without)
})
