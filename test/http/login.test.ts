import nock from 'nock'
import {afterEach, beforeEach, expect, test, vi} from 'vitest'
import {sync} from '../../src/index.js'
import {readTree, scratch} from '../support/files.js'
import {crawl, links, open} from './support.js'

const HTML = {'content-type': 'text/html'}
const BASIC = `Basic ${Buffer.from('me:p@ss/wö#rd').toString('base64')}`

beforeEach(() => nock.disableNetConnect())
afterEach(() => nock.cleanAll())

/** Returns the Authorization header of every request so far. */
function mock(origin: string, answer: (path: string, authorization?: string) => [number, string?, object?]) {
  const seen: (string | undefined)[] = []
  nock(origin)
    .persist()
    .get(/./)
    .reply(function (path) {
      seen.push(this.req.headers.authorization)
      return answer(path, this.req.headers.authorization)
    })
  return seen
}

function guarded(scheme = 'Basic') {
  return mock('https://site.example', (path, authorization) => {
    if (authorization !== BASIC) return [401, '', {'www-authenticate': `${scheme} realm="x"`}]
    return path === '/' || path === '/a' ? [200, links('a'), HTML] : [404]
  })
}

test('a login in the URL is sent from the first request, and kept nowhere', async () => {
  const seen = guarded()
  const said: string[] = []
  const {paths, provider, memo} = await crawl('https://me:p%40ss/wö#rd@site.example/', {
    debug: (line) => said.push(line),
  })
  expect(paths).toEqual(['a.html', 'index.html'])
  expect(new Set(seen)).toEqual(new Set([BASIC]))
  expect([provider.id, provider.name]).toEqual(['https://site.example', 'site.example'])
  expect(said.join() + (await memo.load())).not.toMatch(/ss\/w|me:/)
})

test('any other login is looked for once, when the server asks', async () => {
  const seen = guarded()
  const login = vi.fn(async () => ({user: 'me', password: 'p@ss/wö#rd'}))
  expect((await crawl('https://site.example', {login})).paths).toHaveLength(2)
  expect(login.mock.calls).toEqual([[{host: 'site.example', prompt: true}]])
  expect(seen.filter((header) => !header)).toHaveLength(1)
})

test('a wrong password fails without being shown or retried', async () => {
  const seen = guarded()
  const error = await open('https://me:wrong@site.example/', {options: {retries: 3}}).catch((error) => error)
  expect(error).toMatchObject({code: 'LOGIN_FAILED', message: 'https://site.example/ answered 401 Unauthorized'})
  expect(seen).toHaveLength(2)
})

test('a password is not offered to a server that asks for another scheme', async () => {
  const seen = guarded('Negotiate')
  const login = async () => ({user: 'me', password: 'p@ss/wö#rd'})
  await expect(open('https://site.example', {login})).rejects.toMatchObject({code: 'LOGIN_FAILED'})
  expect(seen.filter(Boolean)).toEqual([])
})

test.each(['https://other.example', 'https://site.example:8443', 'http://site.example'])(
  'a login does not follow a redirect to %s',
  async (other) => {
    mock('https://site.example', () => [302, '', {location: `${other}/a.zip`}])
    const seen = mock(other, () => [401, '', {'www-authenticate': 'Basic'}])
    await expect(open('https://me:secret@site.example/a.zip')).rejects.toMatchObject({code: 'LOGIN_FAILED'})
    expect(seen).toEqual([undefined])
  },
)

test('a redirect to HTTPS and "www." keeps the typed directory and the id', async () => {
  mock('http://site.example', (path) => [301, '', {location: `https://www.site.example${path}`}])
  mock('https://www.site.example', (path) => (/^\/docs\/a?$/.test(path) ? [200, links('a', '/b'), HTML] : [404]))
  const {paths, provider} = await crawl('http://site.example/docs/')
  expect([paths, provider.id]).toEqual([['a.html', 'index.html'], 'http://site.example/docs'])
})

test('a password reaches its own origin, and neither another nor the ledger', async () => {
  const site = nock('https://site.example', {reqheaders: {authorization: `Basic ${btoa('me:hunter2')}`}})
  site.get('/robots.txt').reply(404)
  site.get('/pub/').reply(200, '<h1>Index of /pub/</h1><a href="a.iso">a.iso</a>', HTML)
  site.get('/pub/a.iso').reply(302, '', {location: 'https://store.example/blob'})
  nock('https://store.example', {badheaders: ['authorization']})
    .get('/blob')
    .reply(200, 'stored')
  const out = scratch()
  const said: unknown[] = []
  said.push(await sync('https://me:hunter2@site.example/pub/', out, {onEvent: (event) => said.push(event)}))
  expect([readTree(out), nock.pendingMocks()]).toEqual([{'a.iso': 'stored'}, []])
  expect(JSON.stringify([said, readTree(`${out}/.treeferry`)])).not.toContain('hunter2')
})
