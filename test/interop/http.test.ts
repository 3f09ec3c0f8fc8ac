import fs from 'node:fs'
import path from 'node:path'
import {gzipSync} from 'node:zlib'
import {describe, expect, test} from 'vitest'
import {openHttp} from '../../src/providers/http/index.js'
import {testProvider} from '../../src/testing/index.js'
import {noise} from '../../src/testing/samples.js'
import {crawl, links, open, read} from '../http/support.js'
import {scratch} from '../support/files.js'
import {apache, nginx, python} from './http-servers.js'

describe.each([
  {name: 'nginx', serve: nginx, hidden: /^\./},
  {name: 'Python', serve: python},
  {name: 'Apache, plain', serve: (root: string) => apache(root, '')},
  {name: 'Apache, fancy', serve: (root: string) => apache(root, 'FancyIndexing IconsAreLinks TrackModified')},
  {name: 'Apache, table', serve: (root: string) => apache(root, 'FancyIndexing HTMLTable Charset=UTF-8')},
])('$name', ({serve, hidden}) => {
  testProvider({
    test,
    writable: false,
    cannotHold: hidden,
    async prepare(files) {
      const {url} = await serve(scratch(files))
      return (context, root) => openHttp(`${url}/${root}`, context)
    },
  })

  test('is mirrored exactly with a request a URL, and a rerun transfers only what changed', async () => {
    const files = {'a.html': links('ghost.html').repeat(99), 'd/index.html': 'real', 'e/b.txt': 'one'}
    const root = scratch(files)
    const server = await serve(root)
    const first = await crawl(server.url)
    expect([await first.contents(), first.problems]).toEqual([files, []])
    const urls = (await server.requests()).map((row) => row.split(' ')[1])
    expect(urls).toEqual([...new Set(urls)])

    fs.writeFileSync(path.join(root, 'e/b.txt'), 'two')
    fs.utimesSync(path.join(root, 'e/b.txt'), new Date(), new Date(Date.now() + 5000))
    const second = await crawl(server.url, {memo: first.memo})
    expect((await server.requests()).filter((row) => /[^/] 200$/.test(row))).toEqual(['GET /e/b.txt 200'])
    expect(second.entries.get('a.html')).toEqual(first.entries.get('a.html'))
    expect(second.entries.get('e/b.txt')).not.toEqual(first.entries.get('e/b.txt'))
  })

  test('gives gzip files, large files and Latin-1 names as they are', async () => {
    const [packed, large] = [gzipSync('tar'), noise(5_000_000)]
    const root = scratch({'a.tar.gz': packed, 'large.html': large})
    fs.mkdirSync(Buffer.from(`${root}/caf\xe9`, 'latin1'))
    fs.writeFileSync(Buffer.from(`${root}/caf\xe9/\xe9t\xe9`, 'latin1'), 'old')
    const provider = await open((await serve(root)).url)
    expect(await read(provider, 'a.tar.gz')).toEqual(packed)
    expect(large.subarray(3_000_000).equals(await read(provider, 'large.html', 3_000_000))).toBe(true)
    expect(large.equals(await read(provider, 'large.html'))).toBe(true)
    expect(String(await read(provider, 'caf\udce9/\udce9t\udce9'))).toBe('old')
  })
})

test('nginx with a rate limit gives every file', async () => {
  const files = Object.fromEntries(Array.from({length: 60}, (_, n) => [`${n}.txt`, `${n}`]))
  const server = await nginx(scratch(files), 'limit_req zone=slow;')
  const {contents, problems} = await crawl(server.url, {options: {retries: 3}})
  expect([await contents(), problems]).toEqual([files, []])
})

test('nginx asks for a password', async () => {
  const root = scratch({'.htpasswd': 'me:{PLAIN}secret', 'a.txt': 'a'})
  const {url} = await nginx(root, `auth_basic x; auth_basic_user_file ${root}/.htpasswd;`)
  await expect(open(url)).rejects.toMatchObject({code: 'LOGIN_FAILED'})
  expect((await crawl(url.replace('//', '//me:secret@'))).paths).toEqual(['a.txt'])
})
