import {test} from 'vitest'
import {openHttp} from '../../src/providers/http/index.js'
import {testProvider} from '../../src/testing/index.js'
import {indexed, serve} from './support.js'

testProvider({
  test,
  writable: false,
  async prepare(files) {
    const {url} = await serve(indexed(files))
    return (context, root) => openHttp(`${url}/${root}`, context)
  },
})
