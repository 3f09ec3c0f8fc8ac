import fs from 'node:fs'
import path from 'node:path'
import {expect, onTestFinished, test, vi} from 'vitest'
import {LocalProvider} from '../../src/providers/local/index.js'
import {listingThreads} from '../../src/providers/local/listing-threads.js'
import {scratch} from '../support/files.js'

test('a slow disk is listed by several threads, and each directory gets its own entries', async () => {
  const dirs = Array.from({length: 60}, (_, n) => `${n}`)
  const root = scratch(Object.fromEntries(dirs.map((dir) => [`${dir}/in ${dir}`, 'x'.repeat(Number(dir))])))
  const provider = new LocalProvider(root)
  onTestFinished(() => provider.close())
  for (let n = 0; n < 3; n++) listingThreads.count(1, performance.now() - 1000)
  await vi.waitUntil(async () => (await listingThreads.list(root)) !== undefined, {timeout: 60_000})

  const [missing, ...listings] = await Promise.allSettled(['missing', ...dirs].map((dir) => provider.list(dir)))
  expect(missing).toMatchObject({reason: {code: 'ENOENT'}})
  expect(listings).toMatchObject(
    dirs.map((dir) => {
      const {size, mtimeMs} = fs.statSync(path.join(root, dir, `in ${dir}`))
      return {value: {entries: [{name: `in ${dir}`, type: 'file', size, mtime: Math.floor(mtimeMs)}]}}
    }),
  )
})
