import {gzipSync} from 'node:zlib'
import {describe, test} from 'vitest'
import {testProvider} from '../../src/testing/index.js'
import {openArchive, saved, tarOf, zipOf} from './archives.js'

describe.each([
  ['a.tar', tarOf],
  ['a.tar.gz', async (entries) => gzipSync(await tarOf(entries))],
  ['a.zip', zipOf],
])('%s', (name, build) => {
  testProvider({
    test,
    writable: true,
    lacks: ['subtrees'],
    async prepare(files) {
      const file = saved(name, await build(Object.entries(files)))
      return (context) => openArchive(file, context)
    },
  })
})
