import assert from 'node:assert/strict'
import type {Facts} from '../providers/provider.js'
import {assertFails, assertFiles, collect, contentAt, entriesOf, entryAt, inParallel, type Check} from './fixture.js'
import type {ConformanceOptions} from './options.js'
import {contentsFor, LARGE} from './samples.js'

const TREE = {'a.txt': 'one', 'sub/b.txt': 'two', 'sub/deep/c.txt': 'three'}

/** The earlier moment of two is less than its own step before the later. */
export function assertSameTime(a: Facts, b: Facts): void {
  if (a.mtime === undefined || b.mtime === undefined) return
  const [early, late] = a.mtime < b.mtime ? [a, b] : [b, a]
  assert.ok(late.mtime! - early.mtime! < (early.mtimePrecision ?? 1000), `the times ${a.mtime} and ${b.mtime} agree`)
}

export function checkReading(check: Check, {lacks = [], writable}: ConformanceOptions): void {
  const contents = contentsFor(lacks)

  check('lists one directory at a time, by name and type', async (fixture) => {
    const provider = await fixture.source(TREE)
    const rows = async (dir: string) => (await entriesOf(provider, dir)).map(({name, type}) => `${type} ${name}`)
    assert.deepEqual(await rows(''), ['file a.txt', 'directory sub'])
    assert.deepEqual(await rows('sub'), ['file b.txt', 'directory deep'])
    assert.deepEqual(await rows('sub/deep'), ['file c.txt'])
  })

  if (!lacks.includes('empty-directories')) {
    check('lists an empty directory as empty', async (fixture) => {
      const provider = await fixture.source({'a.txt': 'one', 'empty/': ''})
      assert.equal((await entryAt(provider, 'empty')).type, 'directory')
      assert.deepEqual(await entriesOf(provider, 'empty'), [])
    })
  }

  check('rejects listing what is missing or a file, and goes on working', async (fixture) => {
    const provider = await fixture.source(TREE)
    await assertFails('NOT_FOUND', () => provider.list('missing'))
    await assert.rejects(() => provider.list('a.txt'))
    await assertFiles(provider, TREE)
  })

  check('reads every byte as it is', async (fixture) => {
    await assertFiles(await fixture.source(contents), contents)
  })

  check('rejects reading a missing file, and goes on working', async (fixture) => {
    const provider = await fixture.source(TREE)
    await assertFails('NOT_FOUND', () => collect(provider.read({path: 'missing.txt', type: 'file'}, {offset: 0})))
    await assertFiles(provider, TREE)
  })

  check('reads from an offset, if it says so', async (fixture) => {
    const provider = await fixture.source({'large.bin': LARGE})
    for (const offset of provider.readsFromOffset ? [1, 700_001, LARGE.length - 1] : [0]) {
      assert.ok(LARGE.subarray(offset).equals(await contentAt(provider, 'large.bin', offset)), `from ${offset}`)
    }
  })

  check('goes on working after reads that stop early', async (fixture) => {
    const provider = await fixture.source(contents)
    const file = await entryAt(provider, 'large.bin')
    for (let round = 0; round < 10; round++) {
      for await (const chunk of provider.read(file, {offset: 0})) {
        assert.ok(LARGE.subarray(0, chunk.length).equals(chunk))
        break
      }
    }
    await assertFiles(provider, contents)
  })

  check('reads many files at once, in any order', async (fixture) => {
    const content = (name: string) => name.repeat(2000)
    const files = Object.fromEntries(Array.from({length: 40}, (_, n) => [`${n}.txt`, content(`${n}.txt`)]))
    const provider = await fixture.source(files)
    const entries = (await entriesOf(provider, '')).reverse()
    assert.equal(entries.length, 40)
    await inParallel(provider, entries, async (entry) => {
      const read = await collect(provider.read({...entry, path: entry.name}, {offset: 0}))
      assert.ok(read.toString() === content(entry.name), `"${entry.name}" has its content`)
    })
  })

  check('reads files and directories with odd names', async (fixture) => {
    const files = Object.fromEntries(fixture.oddNames.map((name) => [`${name}/${name}`, name]))
    await assertFiles(await fixture.source(files), files)
  })

  check('gives times in milliseconds, rounded down to their precision', async (fixture) => {
    const {mtime, mtimePrecision = 1000} = await entryAt(await fixture.source(TREE), 'a.txt')
    if (mtime === undefined) return
    assert.equal(mtime % mtimePrecision, 0, `${mtime} is a multiple of ${mtimePrecision}`)
    assert.ok(Math.abs(Date.now() - mtime) < 2 * 86_400_000, `${mtime} is about now`)
  })

  check('gives the same facts and id in every run', async (fixture) => {
    const first = await fixture.source(TREE)
    const second = await fixture.open()
    assert.equal(second.id, first.id)
    assert.deepEqual(await entryAt(second, 'a.txt'), await entryAt(first, 'a.txt'))
  })

  check('agrees with its listings in stat, if it has one', async (fixture) => {
    const provider = await fixture.source(TREE)
    if (!provider.stat) return
    assert.equal((await provider.stat(''))?.type, 'directory')
    assert.equal((await provider.stat('sub'))?.type, 'directory')
    assert.equal(await provider.stat('missing'), undefined)
    assert.equal(await provider.stat('missing/below'), undefined)
    const facts = await provider.stat('sub/b.txt')
    assert.equal(facts?.type, 'file')
    assert.equal(facts.size ?? 3, 3)
    assertSameTime(facts, await entryAt(provider, 'sub/b.txt'))
  })

  if (!lacks.includes('subtrees')) {
    check('opens a subdirectory, with an id below that of the tree', async (fixture) => {
      const subtree = await fixture.source(TREE, 'sub')
      await assertFiles(subtree, {'b.txt': 'two', 'deep/c.txt': 'three'})
      const {id} = await fixture.open()
      if (id !== undefined) assert.equal(subtree.id, `${id.replace(/\/$/, '')}/sub`)
    })
  }

  if (!lacks.includes('subtrees')) {
    check('opens a single file, if it has stat', async (fixture) => {
      if (!(await fixture.source(TREE)).stat) return
      const provider = await fixture.open({}, 'sub/b.txt')
      const facts = await provider.stat?.('')
      assert.equal(facts?.type, 'file')
      assert.equal(String(await collect(provider.read({...facts, path: ''}, {offset: 0}))), 'two')
    })
  }

  check('has a writer only if it is writable', async (fixture) => {
    if (writable) await fixture.destination(TREE)
    else assert.equal((await fixture.source(TREE)).writer, undefined)
  })
}
