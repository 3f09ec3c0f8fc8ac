import fs from 'node:fs'
import path from 'node:path'
import {gzipSync} from 'node:zlib'
import {describe, expect, test} from 'vitest'
import {check, sync} from '../../src/index.js'
import {openHttp} from '../../src/providers/http/index.js'
import {testProvider} from '../../src/testing/index.js'
import {noise} from '../../src/testing/samples.js'
import {links, open, read} from '../http/support.js'
import {runCli, startCli} from '../support/cli.js'
import {readTree, scratch} from '../support/files.js'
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
    const root = scratch({...files, 'empty/': ''})
    const server = await serve(root)
    const out = scratch()
    expect([(await sync(server.url, out)).errors, readTree(out)]).toEqual([[], files])
    expect(fs.readdirSync(path.join(out, 'empty'))).toEqual([])
    const urls = (await server.requests()).map((row) => row.split(' ')[1])
    expect(urls).toEqual([...new Set(urls)])

    fs.writeFileSync(path.join(root, 'e/b.txt'), 'two')
    fs.utimesSync(path.join(root, 'e/b.txt'), new Date(), new Date(Date.now() - 5000))
    fs.rmSync(path.join(root, 'd/index.html'))
    expect(await sync(server.url, out, {delete: true})).toMatchObject({
      written: 1,
      unchanged: 1,
      deleted: 1,
      errors: [],
    })
    expect((await server.requests()).filter((row) => /^GET .*[^/] 200$/.test(row))).toEqual(['GET /e/b.txt 200'])
    expect(readTree(out)).toEqual(readTree(root))
    expect(await check(server.url, out)).toMatchObject({missing: [], changed: [], extra: [], unchanged: 2})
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
  const out = scratch()
  expect([(await sync(server.url, out)).errors, readTree(out)]).toEqual([[], files])
})

test('nginx asks for a password', async () => {
  const root = scratch({'.htpasswd': 'me:{PLAIN}secret', 'a.txt': 'a'})
  const {url} = await nginx(root, `auth_basic x; auth_basic_user_file ${root}/.htpasswd;`)
  await expect(open(url)).rejects.toMatchObject({code: 'LOGIN_FAILED'})
  const out = scratch()
  await sync(url.replace('//', '//me:secret@'), out)
  expect(readTree(out)).toEqual({'a.txt': 'a'})
})

test('a link to its own directory behind nginx is not followed', async () => {
  const [root, out] = [scratch({a: 'a'}), scratch()]
  fs.utimesSync(path.join(root, 'a'), new Date(), new Date(Date.now() - 3_600_000))
  fs.symlinkSync('.', path.join(root, 'self'))
  const {errors} = await sync((await nginx(root)).url, out)
  expect([errors, readTree(out)]).toMatchObject([[{path: 'self', code: 'LINK_LOOP'}], {a: 'a'}])
})

test('the command turns a site behind nginx into text, in the charset that nginx declares', async () => {
  const page = Buffer.from('<p>\xf0\xd2\xc9\xd7\xc5\xd4', 'latin1')
  const root = scratch({'docs/index.html': links('ru/', '../out.html'), 'docs/ru/index.html': page, 'out.html': 'x'})
  const {url} = await nginx(root, 'charset koi8-r; gzip on; gzip_min_length 1;')
  const out = scratch()
  const run = async () => JSON.parse((await runCli(['text', `${url}/docs`, out, '--json'])).stdout)
  expect(await run()).toMatchObject({written: 2, failed: 0})
  expect(readTree(out)).toEqual({'index.txt': 'linklink\n', 'ru/index.txt': 'Привет\n'})
  expect(await run()).toMatchObject({written: 0, unchanged: 2})
})

test('Ctrl-C keeps the start of a file that nginx compresses, and the next run asks for the rest', async () => {
  const large = noise(6_000_000)
  const server = await nginx(scratch({'a.csv': large}), 'gzip on; gzip_types *;')
  const out = scratch()
  const {child, finished} = startCli(['sync', server.url, out, '--bwlimit', '1M'])
  const state = path.join(out, '.treeferry')
  const kept = () => fs.readdirSync(state).map((name) => fs.statSync(path.join(state, name)).size)
  await expect.poll(() => Math.max(...kept()), {timeout: 60_000}).toBeGreaterThan(1_000_000)
  child.kill('SIGINT')
  expect([(await finished).code, readTree(out)]).toEqual([130, {}])

  await sync(server.url, out)
  expect(large.equals(fs.readFileSync(path.join(out, 'a.csv')))).toBe(true)
  expect(await server.requests()).toContain('GET /a.csv 206')
})
