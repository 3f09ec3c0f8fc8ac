import {gzipSync} from 'node:zlib'
import {describe, expect, test} from 'vitest'
import {crawl, index, links, open, plain, read, redirect, serve, status} from './support.js'

describe('links', () => {
  test('are followed from anchors, maps, frames, refreshes and link elements, each URL once', async () => {
    const site = await serve({
      '/': `<A HREF=a.html#top>a</A><a href=" a.html\n">again</a><area href="area.html"><frame src="frame.html">
        <iframe src="iframe.html"></iframe><meta http-equiv=Refresh content="0; URL='moved.html'">
        <link rel=next href=next.html><noframes><a href="%61.html">a</a><a href="q.html?a=1&amp;b=2"></a></noframes>
        <!-- <a href="comment.html"> --><script>'<a href="script.html">'</script><form action="form.html"></form>
        ${links('mailto:a@b.example', 'javascript:void(0)', 'http://[', '')}`,
      '*': links('/', 'a.html'),
    })
    const {paths, contents, problems} = await crawl(site.url)
    const pages = ['a', 'area', 'frame', 'iframe', 'index', 'moved', 'next', 'q@a=1&b=2']
    expect(paths).toEqual(pages.map((name) => `${name}.html`))
    expect(problems).toEqual([])
    await contents()
    const requests = site.requests()
    expect(requests).toEqual([...new Set(requests)])
  })

  test('resolve against the first base element, wherever it stands', async () => {
    const site = await serve({'/': `${links('a.html')}<base href="sub/"><base href="other/">`, '/sub/a.html': 'a'})
    expect((await crawl(site.url)).paths).toEqual(['index.html', 'sub/a.html'])
  })

  test('stay below the start and on its origin', async () => {
    const other = await serve({'*': 'other'})
    const outside = ['../up.html', '/docs-old/a.html', '%2e%2e/up.html', `${other.url}/docs/a.html`]
    const site = await serve({'/docs/': links('in.html', ...outside), '/docs/in.html': 'in'})
    expect((await crawl(`${site.url}/docs/`)).paths).toEqual(['in.html', 'index.html'])
    expect(site.requests()).toEqual(['GET /docs/ 200', 'GET /docs/in.html 200'])
    expect(other.log).toEqual([])
  })

  test.each([
    [
      'the header',
      plain(Buffer.from(links('é.html?q=é'), 'latin1'), {'content-type': 'text/html; charset=latin1'}),
      '%E9',
    ],
    ['meta', plain(Buffer.from(`<meta charset=windows-1252>${links('é.html?q=é')}`, 'latin1')), '%E9'],
    ['a BOM', plain(Buffer.from(`\ufeff${links('é.html?q=é')}`, 'utf16le')), '%C3%A9'],
    ['nothing', plain(links('é.html?q=é')), '%C3%A9'],
  ])('are decoded by the charset that %s declares', async (_, page, query) => {
    const site = await serve({'/': page, [`/%C3%A9.html?q=${query}`]: 'found'})
    expect(Object.values(await (await crawl(site.url)).contents())).toContain('found')
  })

  test('are found on a page without a media type', async () => {
    const site = await serve({'/': (_, response) => response.end(`<html>${links('a.html')}`), '/a.html': 'a'})
    expect((await crawl(site.url)).paths).toEqual(['a.html', 'index.html'])
  })
})

describe('assets', () => {
  const routes = () => ({
    '/': `<link rel=stylesheet href="s.css?v=3"><script src=j.js></script><body background=1.png>
      <img src=2.png srcset="3.png 2x, 4,5.png 3x,6.png"><p style="background: url(7.png)">
      <style>a {background: url("8.png")}</style><img src="data:image/png;base64,AA">${links('big.zip')}`,
    '/s.css?v=3': `@import 'more.css'; /* url(no.png) */ a {background: URL( 9.png )}`,
    '*': Buffer.from('x'),
  })

  test('are taken from pages and stylesheets', async () => {
    const {paths} = await crawl((await serve(routes())).url)
    const images = ['1', '2', '3', '4,5', '6', '7', '8', '9'].map((name) => `${name}.png`)
    expect(paths).toEqual([...images, 'big.zip', 'index.html', 'j.js', 'more.css', 's@v=3.css'])
  })

  test('are not fetched when only pages are wanted', async () => {
    const site = await serve({...routes(), '/robots.txt': status(404), '/sitemap.xml': status(404)})
    await crawl(site.url, {pagesOnly: true})
    expect(site.requests()).toEqual(['GET / 200', 'HEAD /big.zip 200'])
  })

  test('turn out to be pages if they are served as such', async () => {
    const site = await serve({'/': links('File%3Aa.jpg'), '/File%3Aa.jpg': links('b.html'), '/b.html': 'b'})
    expect((await crawl(site.url, {pagesOnly: true})).paths).toEqual(['File:a.jpg.html', 'b.html', 'index.html'])
  })
})

describe('the start', () => {
  test('may be a page, whose directory is crawled', async () => {
    const site = await serve({'/docs/intro.html': links('b.html', '../c.html'), '/docs/b.html': 'b', '/c.html': 'c'})
    const {paths, provider} = await crawl(`${site.url}/docs/intro.html`)
    expect(paths).toEqual(['b.html', 'intro.html'])
    expect(provider.name).toBe('docs')
  })

  test.each([
    ['redirects to it', {'/docs': redirect('/docs/'), '/docs/': links('/docs/a')}],
    ['redirects away from it', {'/docs/': redirect('/docs'), '/docs': links('/docs/a', '/docs/', '/b')}],
    ['needs it', {'/docs/': links('/docs/a')}],
    ['refuses it', {'/docs': links('/docs/a', '/b')}],
  ])('is the same with and without a slash, on a server that %s', async (_, routes) => {
    const site = await serve({...routes, '/docs/a': 'a', '/b': 'b'})
    for (const start of ['/docs', '/docs/']) {
      const {paths, provider, problems} = await crawl(site.url + start)
      expect({paths, id: provider.id, problems}).toEqual({
        paths: ['a.html', 'index.html'],
        id: `${site.url}/docs`,
        problems: [],
      })
    }
  })

  test('keeps its directory when it redirects to a first page', async () => {
    const site = await serve({'/': redirect('/en/start/'), '/en/start/': links('/de/'), '/de/': 'de'})
    expect((await crawl(site.url)).paths).toEqual(['de/index.html', 'en/start/index.html'])
  })

  test('moves with a redirect to another origin, and says so', async () => {
    const moved = await serve({'/v2/': links('a.html'), '/v2/a.html': 'a'})
    const site = await serve({'/latest/': redirect(`${moved.url}/v2/`)})
    const {paths, notes} = await crawl(`${site.url}/latest/`)
    expect(paths).toEqual(['a.html', 'index.html'])
    expect(notes.join()).toContain(`the source is ${moved.url}/v2/`)
  })

  test('is refused when it redirects to a login form', async () => {
    const site = await serve({'/docs/': redirect('/login', 302), '/login': '<input name=p type="password">'})
    await expect(open(`${site.url}/docs/`)).rejects.toMatchObject({code: 'LOGIN_FAILED'})
  })

  test('may be one file, named as typed', async () => {
    const site = await serve({'/new%20one.txt': redirect('/v2.txt', 302), '/v2.txt': 'two'})
    const provider = await open(`${site.url}/new one.txt`)
    expect(provider.name).toBe('new one.txt')
    expect(await provider.stat!('')).toMatchObject({type: 'file', size: 3})
    expect(String(await read(provider, ''))).toBe('two')
    expect(site.requests()).toEqual(['GET /new%20one.txt 302', 'GET /v2.txt 200'])
  })

  test.each([
    [404, 'NOT_FOUND'],
    [403, 'DENIED'],
    [401, 'LOGIN_FAILED'],
    [502, 'UNREACHABLE'],
  ])('rejects for good on %i', async (answer, code) => {
    const site = await serve({'/docs/': status(answer)})
    await expect(open(`${site.url}/docs/`)).rejects.toMatchObject({code, transient: false})
  })
})

describe('redirects', () => {
  test('keep the content under its own URL, fetched once', async () => {
    const site = await serve({'/': links('old', 'a', 'a/'), '/old': redirect('/a'), '/a': redirect('a/'), '/a/': 'a'})
    expect((await crawl(site.url)).paths).toEqual(['a/index.html', 'index.html'])
    expect(site.requests()).toEqual(['GET / 200', 'GET /a 301', 'GET /a/ 200', 'GET /old 301'])
  })

  test('out of the site are noted and not followed', async () => {
    const other = await serve({'*': 'other'})
    const site = await serve({
      '/': links('out', 'mail'),
      '/out': redirect(other.url, 302),
      '/mail': redirect('mailto:a@b.example'),
    })
    const {problems, notes} = await crawl(site.url)
    expect([problems, other.log]).toEqual([[], []])
    expect(notes.join()).toContain(`${site.url}/out`)
  })

  test('that for now lead away from a known page make the crawl incomplete', async () => {
    const site = await serve({'/d/': links('a.html'), '/d/a.html': 'a'})
    const {memo} = await crawl(`${site.url}/d/`)
    site.routes['/d/a.html'] = redirect('/maintenance', 302)
    expect((await crawl(`${site.url}/d/`, {memo})).failures).toEqual(['INCOMPLETE_LISTING', 'UNREACHABLE a.html'])
  })
})

describe('sitemaps', () => {
  const urlset = (...urls: string[]) =>
    `<urlset>${urls.map((url) => `<url><loc> ${url} </loc></url>`).join('')}</urlset>`

  test('are read from robots.txt, nested, gzipped or as text, and are not saved', async () => {
    const site = await serve({'/d/': 'home', '/d/a.html': 'a', '/d/b.html?x&y': 'b', '/d/c.html': 'c', '/out.html': ''})
    Object.assign(site.routes, {
      '/robots.txt': `Sitemap: ${site.url}/all.xml\nSitemap: ${site.url}/list.txt`,
      '/all.xml': `<sitemapindex><sitemap><loc>/all.xml</loc></sitemap><sitemap><loc>/1.xml.gz</loc></sitemap></sitemapindex>`,
      '/1.xml.gz': gzipSync(urlset('<![CDATA[/d/a.html]]>', `${site.url}/d/b.html?x&amp;y`, '/out.html')),
      '/list.txt': `${site.url}/d/c.html\r\n`,
    })
    const {paths, memo} = await crawl(`${site.url}/d/`)
    expect(paths).toEqual(['a.html', 'b@x&y.html', 'c.html', 'index.html'])
    site.requests()
    expect((await crawl(`${site.url}/d/`, {memo})).paths).toEqual(paths)
    expect(site.requests().filter((row) => !row.endsWith('304'))).toEqual([])
  })

  test.each(['/sitemap.xml', '/d/sitemap.xml'])('are looked for at %s, and missed if they fail', async (place) => {
    const site = await serve({'/d/': 'home', '/d/a.html': 'a', [place]: urlset('/d/a.html')})
    const {paths, memo} = await crawl(`${site.url}/d/`)
    expect(paths).toEqual(['a.html', 'index.html'])
    site.routes[place] = status(500)
    expect((await crawl(`${site.url}/d/`, {memo})).failures).toEqual(['IO'])
  })

  test('and robots.txt are fetched once when a page links to them too', async () => {
    const site = await serve({'/': links('robots.txt', 'sitemap.xml'), '/robots.txt': '#', '/sitemap.xml': urlset()})
    expect(await (await crawl(site.url)).contents()).toMatchObject({'robots.txt': '#', 'sitemap.xml': urlset()})
    expect(site.requests()).toEqual(['GET / 200', 'GET /robots.txt 200', 'GET /sitemap.xml 200'])
  })
})

test('an index inside a site is mirrored exactly', async () => {
  const site = await serve({
    '/': links('files/', 'files/?C=M;O=A'),
    '/files/': index('/files/', 'README', 'empty/'),
    '/files/?C=M;O=A': index('/files/', 'empty/', 'README'),
    '/files/README': 'served as HTML',
    '/files/empty/': index('/files/empty/'),
  })
  const {paths, directories} = await crawl(site.url)
  expect(paths).toEqual(['files/README', 'index.html'])
  expect(directories).toEqual(['files', 'files/empty'])
})

test('filters spare excluded directories and files, but not pages that may lead to wanted files', async () => {
  const site = await serve({
    '/': `${links('private/a.html', 'more.html')}<img src=a.png>`,
    '/more.html': links('b.pdf'),
    '/b.pdf': Buffer.from('pdf'),
  })
  await crawl(site.url, {wants: (path, type) => (type === 'directory' ? path !== 'private' : path.endsWith('.pdf'))})
  expect(site.requests()).toEqual(['GET / 200', 'GET /b.pdf 200', 'GET /more.html 200'])
})
