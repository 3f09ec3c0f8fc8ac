import {expect, test} from 'vitest'
import {crawl, index, indexed, links, plain, redirect, serve, status} from './support.js'

test('each file is fetched once, and the links in pages are not followed', async () => {
  const files = {'a.html': links('unlisted.html', 'a.html?x'), 'sub/index.html': 'real', 'sub/b': 'b'}
  const site = await serve(indexed(files))
  expect(await (await crawl(site.url)).contents()).toEqual(files)
  const paths = ['/', '/a.html', '/sub/', '/sub/b', '/sub/index.html']
  expect(site.requests()).toEqual(paths.map((path) => `GET ${path} 200`))
})

test.each([
  ['a custom Apache header', `<title>Downloads</title>${links('?C=N;O=D', '/')}<a href="a.txt">a.txt</a>`],
  ['IIS', '<title>host.example - /pub/</title><pre><A HREF="/">[To Parent]</A><A HREF="/pub/a.txt">a.txt</A></pre>'],
  [
    'Apache without its heading',
    '<h1>Files</h1><ul><li><a href="/"> Parent Directory</a><li><a href="a.txt"> a.txt</a></ul>',
  ],
  ['Caddy', `<title>/pub/</title>${links('?sort=namedirfirst&order=desc', '..')}<a href="./a.txt">a.txt</a>`],
  ['Go', '<pre>\n<a href="a.txt">a.txt</a>\n</pre>\n'],
  ['a reverse proxy', '<h1>Index of /</h1><a href="a.txt">a.txt</a>'],
  ['a proxy that adds a prefix', '<h1>Index of /srv/pub</h1><a href="./a.txt">a.txt</a>'],
])('the index of %s is one', async (_, page) => {
  const site = await serve({'/pub/': page, '/pub/a.txt': 'a'})
  expect((await crawl(`${site.url}/pub/`)).paths).toEqual(['a.txt'])
})

test.each([
  ['a list of files', '<title>Files</title><ul><li><a href="a.txt">a.txt</a></ul>'],
  ['an index of terms', '<title>Index of terms</title><h1>Index of terms</h1><a href="a.txt">a.txt</a>'],
  ['an article on another path', '<h1>Index of /etc explained</h1><a href="a.txt">a.txt</a>'],
  ['prose under a borrowed heading', '<h1>Index of /pub/</h1><p>Read <a href="a.txt">my story</a>'],
  ['prose without such links', '<h1>Index of /pub/ and how to hide it</h1><img src="a.txt">'],
])('%s is a page', async (_, page) => {
  const site = await serve({'/pub/': page, '/pub/a.txt': 'a'})
  expect((await crawl(`${site.url}/pub/`)).paths).toEqual(['a.txt', 'index.html'])
})

test.each([
  ['a title like that of IIS', '<title>me - /home</title><a href="a.txt">a.txt</a>'],
  ['an article', '<h1>Index of /etc explained</h1><a href="a.txt">a.txt</a>'],
  ['links that lead deeper', `<h1>Index of /</h1><a href="a.txt">a.txt</a>${links('x/1', 'x/2')}`],
])('a home page with %s is a page', async (_, page) => {
  expect((await crawl((await serve({'/': page, '/a.txt': 'a'})).url)).paths).toEqual(['a.txt', 'index.html'])
})

test.each([
  ['is', 'saved', ['a.txt', 'index.html']],
  ['is not', status(404), ['a.txt']],
  ['is not', redirect('./'), ['a.txt']],
])('an index with a date is kept as index.html only if it is a file, which this one %s', async (_, saved, paths) => {
  const page = plain('<h1>Index of /</h1><a href="a.txt">a.txt</a>', {'last-modified': new Date().toUTCString()})
  const site = await serve({'/': page, '/a.txt': 'a', '/index.html': saved})
  expect(await crawl(site.url)).toMatchObject({paths, problems: [], notes: []})
})

test('a directory that shows a page is crawled as a site, within itself', async () => {
  const site = await serve({
    '/': index('/', 'site/'),
    '/site/': links('a.html', '../secret.html'),
    '/site/a.html': 'a',
    '/secret.html': '',
  })
  const {paths, notes} = await crawl(site.url)
  expect(paths).toEqual(['site/a.html', 'site/index.html'])
  expect(notes.join()).toContain('only linked files are found')
})

test('files are still found once a new index.html hides their index', async () => {
  const site = await serve(indexed({'d/kept': 'x', 'd/sub/kept': 'x', 'd/gone': 'x'}))
  const {memo} = await crawl(site.url)
  Object.assign(site.routes, {'/d/': 'welcome', '/d/gone': status(404)})
  for (let run = 0; run < 2; run++) {
    expect(await crawl(site.url, {memo})).toMatchObject({paths: ['d/index.html', 'd/kept', 'd/sub/kept'], problems: []})
  }
})

test('an entry that cannot be read is a problem of that name alone', async () => {
  const site = await serve(indexed({ok: 'x', 'd/broken': 'x', 'closed/a': 'x', 'hidden/a': 'x'}))
  Object.assign(site.routes, {'/d/broken': status(404), '/closed/': status(403), '/hidden/': status(404)})
  expect(await crawl(site.url)).toMatchObject({
    paths: ['ok'],
    failures: ['DENIED closed', 'NOT_FOUND d/broken', 'NOT_FOUND hidden'],
  })
})

test.each([
  ['is a loop where their dates vary', '11:15', ['a'], ['LINK_LOOP d']],
  ['is taken where their dates say little', '09:30', ['a', 'd/a'], []],
])('an index with the rows of one above it %s', async (_, time, paths, failures) => {
  const rows = `<a href="d/">d/</a> 01-Jan-2020 09:30 -\n<a href="a">a</a> 01-Jan-2020 ${time} 1\n`
  const page = plain(`<h1>Index of /</h1><pre>${rows}</pre>`)
  const site = await serve({'/': page, '/d/': page, '/d/d/': index('/d/d/'), '/a': 'a', '/d/a': 'a'})
  expect(await crawl(site.url)).toMatchObject({paths, failures})
})

test('an index that ends early is not a listing', async () => {
  const site = await serve({'/': index('/', 'd/'), '/d/': plain('<h1>Index of /d/</h1><pre><a href="a">a</a>\n<a hr')})
  expect((await crawl(site.url)).failures).toEqual(['INCOMPLETE_LISTING d'])
})

test('a listed file keeps its name wherever it redirects, unless it is a directory', async () => {
  const store = await serve({'/blob': Buffer.from('stored')})
  const site = await serve({
    '/': index('/', 'a.iso', 'd'),
    '/a.iso': redirect(`${store.url}/blob`, 302),
    '/d': redirect('/d/'),
    '/d/': index('/d/', 'b.txt'),
    '/d/b.txt': 'b',
  })
  expect(await (await crawl(site.url)).contents()).toEqual({'a.iso': 'stored', 'd/b.txt': 'b'})
})

test('what the filters leave out is never requested', async () => {
  const site = await serve(indexed({'a.txt': 'a', 'b.log': 'b', 'old/c.txt': 'c'}))
  await crawl(site.url, {wants: (path) => path === 'a.txt'})
  expect(site.requests()).toEqual(['GET / 200', 'GET /a.txt 200'])
})

test('a run that reads nothing asks for headers, or for the body where HEAD is refused', async () => {
  const site = await serve(indexed({a: 'one', b: ''}))
  site.routes['/b'] = (request, response) =>
    (request.method === 'HEAD' ? status(405) : plain('four'))(request, response)
  const {entries} = await crawl(site.url, {willRead: false})
  expect([entries.get('a')?.size, entries.get('b')?.size]).toEqual([3, 4])
  expect(site.requests()).toEqual(['GET / 200', 'GET /b 200', 'HEAD /a 200', 'HEAD /b 405'])
})
