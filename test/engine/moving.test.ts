import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {sync} from '../../src/index.js'
import {readTree, repository} from '../support/files.js'
import {directoriesIn, failure, ownStateDirectory, problems, remote, TEXT, trees} from './support.js'

test('a move on one file system is a rename, and emptied directories go', async () => {
  const job = trees({'d/e/a': 'a', 'd/empty/': '', 'k/a': 'a', 'k/stay.log': 's'})
  const {ino} = fs.statSync(path.join(job.src, 'd/e/a'))
  expect(await job.sync({move: true, exclude: ['*.log']})).toMatchObject({written: 2, moved: 2, failed: 0})
  expect(fs.statSync(path.join(job.out, 'd/e/a')).ino).toBe(ino)
  expect([readTree(job.src), directoriesIn(job.src)]).toEqual([{'k/stay.log': 's'}, ['k']])
  expect(directoriesIn(job.out)).toEqual(['d', 'd/e', 'd/empty', 'k'])
})

test('a moved file is the user’s own', async () => {
  const job = trees({'a/x': 'first'})
  await job.sync({move: true, layout: 'flat'})
  job.edit({'a/x': 'second'})
  await job.sync({move: true, layout: 'flat', delete: true})
  job.edit({other: 'o'})
  await job.sync({layout: 'flat', delete: true})
  expect(job.dest()).toEqual({x: 'first', x_1: 'second', other: 'o'})
})

test('converted and joined sources go, but not one that was left out', async () => {
  const job = trees({'a/1.html': '<p>one', 'a/2.html': '<p>two', 'a/3.html': '<p>three is too large'})
  expect(problems(await job.sync({...TEXT, layout: 'concat', move: true, maxPageSize: 10}))).toEqual([
    'TOO_LARGE a/3.html',
  ])
  expect([job.dest(), Object.keys(readTree(job.src))]).toEqual([{'a.txt': 'one\ntwo\n'}, ['a/3.html']])
})

test.for([
  ['swap', {'a-b': '1', 'b-a': '2'}, {match: '(.)-(.)', layout: '{2}-{1}'}, {'b-a': '1', 'a-b': '2'}],
  ['chain', {a: '1', aa: '2', aaa: '3'}, {layout: 'a{name}'}, {aa: '1', aaa: '2', aaaa: '3'}],
  ['file into a directory of its name', {a: '1'}, {layout: '{name}/data'}, {'a/data': '1'}],
  ['clash with a file that stays', {a: '1', 'd/a': '2'}, {layout: 'flat'}, {a: '1', a_1: '2'}],
  ['program over each file', {a: 'one', 'd/b': 'two'}, {exec: 'tr a-z A-Z'}, {a: 'ONE', 'd/b': 'TWO'}],
  ['failing program', {a: 'one'}, {exec: 'false'}, {a: 'one'}],
  ['mirror onto itself', {a: '1', 'd/b': '2'}, {}, {a: '1', 'd/b': '2'}],
] as const)('in place: %s', async ([, before, options, after]) => {
  ownStateDirectory()
  const [near, far] = [trees(before).src, trees(before).src]
  await sync(near, near, {...options, move: true})
  await sync(remote(far), remote(far), {...options, move: true})
  expect([readTree(near), readTree(far)]).toEqual([after, after])
})

test('DEST may be the SOURCE only with --move', async () => {
  const {src} = trees({a: 'a'})
  await expect(sync(src, `${src}/`, {layout: 'flat'})).rejects.toMatchObject({code: 'USAGE'})
})

test.for(['', 'a'])('one file under two addresses is not taken for its own copy (source "%s")', async (name) => {
  const {src} = trees({a: 'only copy'})
  expect(problems(await sync(remote(path.join(src, name)), src, {move: true}))).toEqual(['IN_THE_WAY a'])
  expect(readTree(src)).toEqual({a: 'only copy'})
})

test('a source goes if DEST already holds its content, but size and time alone prove nothing', async () => {
  const job = trees({same: 'same', other: 'new'}, {same: 'same', other: 'old'})
  for (const dir of [job.src, job.out]) fs.utimesSync(path.join(dir, 'other'), 5, 5)
  expect(await sync(remote(job.src), job.out, {move: true})).toMatchObject({written: 1, moved: 2, failed: 0})
  expect([readTree(job.src), job.dest()]).toEqual([{}, {same: 'same', other: 'new'}])
})

test('a source that changes after it was copied stays', async () => {
  const job = trees({log: 'line'})
  const onEvent = ({type}: {type: string}) => type === 'change' && job.edit({log: 'line, line'})
  expect(problems(await sync(remote(job.src), job.out, {move: true, onEvent}))).toEqual(['SOURCE_CHANGED log'])
  expect(readTree(job.src)).toEqual({log: 'line, line'})
})

test('a source that could not be removed is not copied twice', async () => {
  const job = trees({'d/a': 'a'})
  const options = {move: true, layout: 'flat'}
  const locked = remote(job.src, ({writer}) => ({
    writer: Object.assign(writer, {remove: () => Promise.reject(failure('EACCES'))}),
  }))
  expect(problems(await sync(locked, job.out, options))).toEqual(['DENIED d/a'])
  expect(await sync(remote(job.src), job.out, options)).toMatchObject({written: 0, moved: 1})
  expect([readTree(job.src), job.dest()]).toEqual([{}, {a: 'a'}])
})

test('with --checksum, a copy that was stored wrong keeps its source', async () => {
  ownStateDirectory()
  const job = trees({a: 'right'})
  const garbling = remote(job.out, ({writer}) => {
    const write = writer.write.bind(writer)
    writer.write = (file, content, options) =>
      write(
        file,
        (async function* () {
          for await (const chunk of content) yield chunk.toReversed()
        })(),
        options,
      )
    return {}
  })
  expect(problems(await sync(job.src, garbling, {move: true, checksum: true}))).toEqual(['SHORT_TRANSFER a'])
  expect(readTree(job.src)).toEqual({a: 'right'})
})

test('a link is moved as its target’s content, and nothing is removed through one', async () => {
  const job = trees({'real/a': 'a'})
  job.edit({'elsewhere/b': 'b'}, job.root)
  fs.symlinkSync('real/a', path.join(job.src, 'to-file'))
  fs.symlinkSync('../elsewhere', path.join(job.src, 'to-dir'))
  expect(await job.sync({move: true, links: 'follow'})).toMatchObject({failed: 0})
  expect(job.dest()).toEqual({'real/a': 'a', 'to-file': 'a', 'to-dir/b': 'b'})
  expect([readTree(job.src), readTree(path.join(job.root, 'elsewhere'))]).toEqual([
    {'to-dir': '-> ../elsewhere'},
    {b: 'b'},
  ])
})

test('a move leaves the members that a filter passes over, and later moves lose none', async () => {
  const job = trees({'a/1.log': 'one\n', 'a/2.log': 'two\n'})
  await job.sync({layout: 'concat'})
  const move = (name: string) => {
    job.edit({list: name}, job.root)
    return job.sync({layout: 'concat', move: true, filesFrom: path.join(job.root, 'list')})
  }
  await move('a/1.log')
  expect([readTree(job.src), job.dest()]).toEqual([{'a/2.log': 'two\n'}, {'a.txt': 'one\ntwo\n'}])
  job.edit({'a/3.log': 'three\n'})
  await move('a/3.log')
  expect(job.dest()).toEqual({'a.txt': 'one\ntwo\n', 'a_1.txt': 'three\n'})
})

test('a moved file is not replaced by the link that was left in its place', async () => {
  const job = trees({a: 'only copy'})
  await job.sync({move: true})
  fs.symlinkSync('../out/a', path.join(job.src, 'a'))
  expect(problems(await job.sync({links: 'copy'}))).toEqual(['IN_THE_WAY a'])
  expect(job.dest()).toEqual({a: 'only copy'})
})

test.runIf(process.platform === 'linux')('a source goes only after its copy, directory and ledger are flushed', () => {
  const {src, out} = trees({'d/a.html': '<p>a'})
  const preload = ['--import', path.join(import.meta.dirname, 'log-flushes.mjs')]
  const command = [...preload, path.join(repository, 'bin/run.js'), 'text', src, out, '--move', '--quiet']
  const log = execFileSync(process.execPath, command, {encoding: 'utf8'})
  const [before, after] = log.split(`removing ${src}/d/a.html\n`)
  expect(after).toBeDefined()
  for (const file of ['d/.treeferry-', 'd\n', '.treeferry/ledger.jsonl\n'])
    expect(before).toContain(`flushed ${out}/${file}`)
})

test.for([{}, TEXT])(
  'a file that a killed move left aside keeps its output in a run without --move: %o',
  async (options) => {
    const job = trees({'a.html': '<p>a', 'b.html': '<p>b'})
    await job.sync(options)
    const before = job.dest()
    fs.renameSync(path.join(job.src, 'a.html'), path.join(job.src, 'a.html.treeferry-moving'))
    expect(await job.sync({...options, delete: true})).toMatchObject({written: 0, deleted: 0, errors: []})
    expect(job.dest()).toEqual(before)
  },
)

test('a joined file keeps a member that was left aside and that an age filter passes over', async () => {
  const job = trees({})
  job.edit({'s/a.html': '<p>a', 's/c.html': '<p>c'})
  const options = {...TEXT, layout: 'concat', delete: true}
  await job.sync(options)
  fs.renameSync(path.join(job.src, 's/a.html'), path.join(job.src, 's/a.html.treeferry-moving'))
  fs.writeFileSync(path.join(job.src, 's/b.html'), '<p>b')
  await job.sync({...options, newerThan: new Date('2021-01-01')})
  expect(job.dest()).toEqual({'s.txt': 'a\nb\nc\n'})
})

test('a file that was left aside is mirrored as it is once another has its name', async () => {
  const files = {a: 'new', 'a.treeferry-moving': 'old'}
  const job = trees(files)
  await job.sync()
  expect(job.dest()).toEqual(files)
})

test('a run without --move does not double the members that an unfinished move has joined', async () => {
  const job = trees({'a/1.html': '<p>one', 'a/2.html': '<p>two'})
  const options = {...TEXT, layout: 'concat'}
  let refuses = true
  const source = remote(job.src, ({writer}) => ({
    writer: Object.assign(Object.create(writer), {
      remove: (path: string) =>
        refuses && path === 'a/2.html' ? Promise.reject(failure('DENIED')) : writer.remove(path),
    }),
  }))
  await sync(source, job.out, {...options, move: true})
  expect(Object.keys(readTree(job.src))).toEqual(['a/2.html'])
  const joined = job.dest()
  for (const more of [{}, {delete: true}]) {
    expect(await sync(source, job.out, {...options, ...more})).toMatchObject({written: 0, errors: []})
  }
  refuses = false
  await sync(source, job.out, {...options, move: true})
  expect([readTree(job.src), job.dest()]).toEqual([{}, joined])
  expect(joined).toEqual({'a.txt': expect.stringMatching(/one\s+two/)})
})
