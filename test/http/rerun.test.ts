import {expect, test} from 'vitest'
import {crawl, type Handler, links, plain, serve, status} from './support.js'

const routes = () => ({
  '/': `${links('a.html')}<img src=i.png>`,
  '/a.html': links('b.html'),
  '/b.html': 'b',
  '/i.png': 'i',
})

test('unchanged pages transfer no body, and still lead to a changed one', async () => {
  const site = await serve(routes())
  const first = await crawl(site.url)
  site.routes['/b.html'] = 'B'
  site.requests()
  const second = await crawl(site.url, {memo: first.memo})
  expect(site.requests()).toEqual(['GET / 304', 'GET /a.html 304', 'GET /b.html 200', 'GET /i.png 304'])
  expect(second.entries.get('a.html')).toEqual(first.entries.get('a.html'))
  expect(second.entries.get('b.html')?.version).not.toBe(first.entries.get('b.html')?.version)
  expect(await second.contents()).toMatchObject({'a.html': links('b.html'), 'b.html': 'B'})
})

test('Last-Modified serves where there is no ETag', async () => {
  const date = 'Sun Nov  6 08:49:37 1994'
  const page: Handler = (request, response) =>
    (request.headers['if-modified-since'] === date ? status(304) : plain('a', {'last-modified': date}))(
      request,
      response,
    )
  const site = await serve({'/': page})
  const {memo, entries} = await crawl(site.url)
  expect(entries.get('index.html')?.mtime).toBe(Date.UTC(1994, 10, 6, 8, 49, 37))
  expect((await crawl(site.url, {memo})).entries).toEqual(entries)
  expect(site.requests()).toEqual(['GET / 200', 'GET / 304'])
})

test.each([
  ['names its date in a 304', {'last-modified': 'Sun, 06 Nov 1994 08:49:37 GMT'}, {}],
  ["is Python's", {}, {server: 'SimpleHTTP/0.6 Python/3.12.1'}],
])('a file that an older one has replaced is seen to change, if the server %s', async (_, dated, headers) => {
  const site = await serve({'/': plain('new', {...headers, 'last-modified': 'Mon, 07 Nov 1994 08:49:37 GMT'})})
  const {memo} = await crawl(site.url)
  const older = plain('older', {...headers, 'last-modified': 'Sun, 06 Nov 1994 08:49:37 GMT'})
  site.routes['/'] = (request, response) =>
    (request.headers['if-modified-since'] ? status(304, dated) : older)(request, response)
  expect((await crawl(site.url, {memo})).entries.get('index.html')?.size).toBe(5)
  site.requests()
  await crawl(site.url, {memo})
  expect(site.requests()).toEqual([expect.stringMatching(/^HEAD|304$/)])
})

test('without validators the version follows the content', async () => {
  const site = await serve({})
  const versionOf = async (content: string) => {
    site.routes['/'] = plain(content)
    return (await crawl(site.url)).entries.get('index.html')?.version
  }
  expect(await versionOf('one')).toBe(await versionOf('one'))
  expect(await versionOf('one')).not.toBe(await versionOf('two'))
})

test('a run for pages alone remembers their assets for a later one', async () => {
  const site = await serve(routes())
  const {memo} = await crawl(site.url, {pagesOnly: true})
  expect((await crawl(site.url, {memo})).paths).toContain('i.png')
})

test('what an incomplete crawl did not reach is not forgotten', async () => {
  const site = await serve(routes())
  const {memo} = await crawl(site.url)
  site.routes['/a.html'] = status(500)
  await crawl(site.url, {memo})
  Object.assign(site.routes, routes())
  site.requests()
  await crawl(site.url, {memo})
  expect(site.requests().filter((row) => !row.endsWith('304'))).toEqual([])
})

test.each([
  ['cut', (text: string) => text.slice(0, text.length / 2)],
  ['damaged', (text: string) => text.replace('["', '{')],
  ['of another format', (text: string) => text.replaceAll('memo 1', 'memo 2')],
])('a memo that is %s costs only time', async (_, spoil) => {
  const site = await serve(routes())
  const {memo, entries} = await crawl(site.url)
  await memo.save(spoil((await memo.load())!))
  site.requests()
  expect((await crawl(site.url, {memo})).entries).toEqual(entries)
  expect(site.requests().filter((row) => row.endsWith('304'))).toEqual([])
})
