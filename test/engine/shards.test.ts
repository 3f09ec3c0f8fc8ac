import path from 'node:path'
import {expect, test} from 'vitest'
import {sync} from '../../src/index.js'
import {readTree} from '../support/files.js'
import {remote, TEXT, trees} from './support.js'

const TOPS = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'src']
const SITES = Object.fromEntries([
  ['i.html', '<p>root'],
  ...TOPS.flatMap((top) => ['i.html', 's/i.html'].map((page) => [`${top}/${page}`, `<p>${top}/${page}`])),
])
const shards = (count: number) => Array.from({length: count}, (_, n) => ({index: n + 1, count}))

test.for(['mirror', 'by-top', 'concat'])('shards of %s, run at once, give the unsharded result', async (layout) => {
  const job = trees(SITES, {'stale/x': 'x'})
  const whole = path.join(job.root, 'whole')
  const options = {...TEXT, layout, deleteExtra: true}
  const inShards = async (count: number) => {
    const results = await Promise.all(shards(count).map((shard) => job.sync({...options, shard})))
    await sync(job.src, whole, options)
    expect([job.dest(), results.flatMap(({errors}) => errors)]).toEqual([readTree(whole), []])
    return results.reduce((sum, {written}) => sum + written, 0)
  }
  await inShards(3)
  expect(await inShards(3)).toBe(0)
  job.remove('a', 'b/i.html')
  job.edit({'c/a/i.html': '<p>new'})
  await inShards(4)
  expect(await job.sync(options)).toMatchObject({written: 0, deleted: 0, failed: 0})
  expect(await inShards(2)).toBe(0)
})

test('each top-level directory is listed by one shard only', async () => {
  const job = trees(SITES)
  const listed: string[] = []
  const source = remote(job.src, (real) => ({list: (dir) => (listed.push(dir), real.list(dir))}))
  for (const shard of shards(3)) await sync(source, job.out, {shard})
  expect(listed.filter((dir) => dir && !dir.includes('/')).sort()).toEqual(TOPS)
})

test.for(['flat', '{parent}/{name}', '{mtime}/{path}'])('the layout %s cannot be sharded', async (layout) => {
  await expect(trees(SITES).sync({layout, shard: {index: 1, count: 2}})).rejects.toMatchObject({code: 'USAGE'})
})
