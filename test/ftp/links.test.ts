import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {mlsdRow} from '../support/ftp-rows.js'
import {LIST_ONLY, NLST_ONLY, type Script, serve, WITH_STAT} from './support.js'

const FILES = {'site/d/a.txt': 'one', 'secret/s.txt': 'secret'}
const LINKS = {
  'to-file': 'd/a.txt',
  'to -> dir': 'd',
  chain: 'to-file',
  broken: 'nowhere',
  'd/up': '..',
  'out-dir': '../secret',
  'out-file': '../secret/s.txt',
  'out-by-chain': 'out-file',
  'out-by-dir': 'out-dir/s.txt',
}
const INSIDE = {'d/a.txt': 'one', 'to-file': 'one', 'to -> dir/a.txt': 'one', chain: 'one'}

async function serveLinks(script: Script, links: Record<string, string> = LINKS) {
  const server = await serve(FILES, script)
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, path.join(server.root, 'site', name))
  return server
}

const SERVERS: [string, Script][] = [
  ['MLSD', {}],
  ['MLSD without targets', {factsRow: (entry) => mlsdRow(entry).replace(/slink:[^;]*/, 'symlink')}],
  ['STAT', WITH_STAT],
  ['a PWD that resolves nothing', {...LIST_ONLY, logicalPwd: true}],
]

test.each(SERVERS)('with %s, links are followed inside the source and the rest reported', async (_, script) => {
  const {files, failures, skipped} = await (await serveLinks(script)).pull({}, '/site')
  expect({files, failures}).toEqual({files: INSIDE, failures: []})
  expect(skipped.map(({code, path}) => `${code} ${path}`).sort()).toEqual([
    'LINK_BROKEN broken',
    'LINK_LOOP d/up',
    'LINK_LOOP to -> dir/up',
    ...['by-chain', 'by-dir', 'dir', 'file'].map((name) => `LINK_OUTSIDE out-${name}`),
  ])
})

test.each(SERVERS)('with %s, links are copied as links', async (_, script) => {
  const {files} = await (await serveLinks(script)).pull({links: 'copy'}, '/site')
  const links = Object.entries(LINKS).map(([name, target]) => [name, `-> ${target}`])
  expect(files).toEqual({'d/a.txt': 'one', ...Object.fromEntries(links)})
})

test('--links follow leaves the source', async () => {
  const {files} = await (await serveLinks(WITH_STAT)).pull({links: 'follow'}, '/site')
  expect(files).toMatchObject({...INSIDE, 'out-dir/s.txt': 'secret', 'out-by-chain': 'secret'})
})

test('a link out of all that the server shows is outside, even from its root', async () => {
  const server = await serve({'a.txt': 'one'}, WITH_STAT)
  fs.writeFileSync(path.join(server.out, 'elsewhere'), 'secret')
  fs.symlinkSync(path.join(server.out, 'elsewhere'), path.join(server.root, 'link'))
  expect((await server.pull()).skipped).toMatchObject([{code: 'LINK_OUTSIDE', path: 'link'}])
})

test.each<[string, Script]>([
  ['bare names', NLST_ONLY],
  ['an MLSD that shows links as directories', {logicalPwd: true, followsLinks: true}],
])('a loop is found among %s', async (_, script) => {
  const {files, failures, skipped} = await (await serveLinks(script, {'d/up': '..'})).pull({}, '/site')
  expect({files, failures, skipped}).toMatchObject({
    files: {'d/a.txt': 'one'},
    failures: [],
    skipped: [{code: 'LINK_LOOP', path: 'd/up'}],
  })
})

test('a server that gives everything one `unique` fact has no loops for that', async () => {
  const server = await serve(FILES, {factsRow: (entry) => mlsdRow(entry).replace(/unique=\d+/, 'unique=7')})
  expect(await server.pull()).toMatchObject({failures: [], skipped: [], files: FILES})
})

test('without PWD a link is reported, since there would be no way back from it', async () => {
  const server = await serveLinks({without: [...LIST_ONLY.without, 'PWD']}, {link: '../secret'})
  expect(await server.pull()).toMatchObject({failures: ['UNSUPPORTED site/link'], files: FILES})
})
