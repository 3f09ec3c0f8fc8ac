import fs from 'node:fs'
import path from 'node:path'
import {gzipSync} from 'node:zlib'
import {beforeEach, describe, expect, test, vi} from 'vitest'
import {providers as archive} from '../../plugins/archive/src/index.js'
import {providers as webdav} from '../../plugins/webdav/src/index.js'
import {check, sync} from '../../src/index.js'
import {noise} from '../../src/testing/samples.js'
import {readTree, repository, scratch, writeTree} from '../support/files.js'
import {locationOf, saved, tarOf} from './archives.js'
import {serveDav} from './dav-server.js'
import {installation} from './installation.js'

const providers = [...archive, ...webdav]
const SITE = {'index.html': '<p>Home', 'a/page.html': '<p>Page', 'a/deep/logo.png': 'PNG'}

beforeEach(() => void vi.stubEnv('XDG_STATE_HOME', scratch()))

async function run(source: string, destination: string, options = {}) {
  const result = await sync(source, destination, {providers, ...options})
  expect(result.errors).toEqual([])
  return result
}

async function contentsOf(location: string) {
  const out = scratch()
  await run(location, out)
  return readTree(out)
}

describe.each([
  ['a tar', async () => locationOf(saved('a.tar.gz'))],
  ['a zip', async () => locationOf(saved('a.zip'))],
  ['a WebDAV share', async () => `dav://${await serveDav(scratch())}/new/share`],
])('%s', (_, fresh) => {
  test('is kept up to date, deletions included', async () => {
    const [source, destination] = [scratch(SITE), await fresh()]
    expect(await run(source, destination)).toMatchObject({written: 3})
    expect(await run(source, destination)).toMatchObject({written: 0, unchanged: 3})
    writeTree(source, {'index.html': '<p>A new home'})
    fs.rmSync(path.join(source, 'a/deep'), {recursive: true})
    expect(await run(source, destination, {delete: true})).toMatchObject({written: 1, unchanged: 1, deleted: 1})
    expect(await contentsOf(destination)).toEqual(readTree(source))
    expect(await check(source, destination, {providers, checksum: true})).toMatchObject({
      missing: [],
      changed: [],
      extra: [],
    })
  })

  test('takes a selection by move, and keeps what it had', async () => {
    const [source, destination] = [scratch(SITE), await fresh()]
    await run(scratch({'old.txt': 'old'}), destination)
    await run(source, destination, {move: true, include: ['*.png'], layout: 'flat'})
    expect(await contentsOf(destination)).toEqual({'old.txt': 'old', 'logo.png': 'PNG'})
    expect(Object.keys(readTree(source))).toEqual(['a/page.html', 'index.html'])
  })

  test('turns into text in another of its kind, once', async () => {
    const [pages, texts] = [await fresh(), await fresh()]
    await run(scratch(SITE), pages)
    const options = {convert: 'text', pagesOnly: true}
    expect(await run(pages, texts, options)).toMatchObject({written: 2})
    expect(await run(pages, texts, options)).toMatchObject({written: 0, unchanged: 2})
    expect(await contentsOf(texts)).toEqual({'index.txt': 'Home\n', 'a/page.txt': 'Page\n'})
  })
})

test.each(['a.tar', 'a.zip'])('%s is made whole again after it was replaced or removed', async (name) => {
  const [source, file] = [scratch(SITE), saved(name)]
  await run(source, locationOf(file))
  const old = fs.readFileSync(file)
  writeTree(source, {'index.html': '<p>A new home'})
  await run(source, locationOf(file))
  fs.writeFileSync(file, old)
  expect(await run(source, locationOf(file))).toMatchObject({written: 1, unchanged: 2})
  fs.rmSync(file)
  expect(await run(source, locationOf(file))).toMatchObject({written: 3})
  expect(await contentsOf(locationOf(file))).toEqual(readTree(source))
})

test('an archive inside its source never takes itself in', async () => {
  const source = scratch(SITE)
  const destination = `zip:${source}/all.zip`
  await run(source, destination)
  const {ino} = fs.statSync(`${source}/all.zip`)
  expect(await run(source, destination)).toMatchObject({written: 0})
  expect(fs.statSync(`${source}/all.zip`).ino).toBe(ino)
  expect(await contentsOf(destination)).toEqual(SITE)
})

test('nothing is deleted on the word of a tar that is cut short', async () => {
  const bytes = await tarOf(Object.entries(SITE))
  const [file, out] = [saved('a.tar', bytes), scratch()]
  await run(locationOf(file), out)
  fs.writeFileSync(file, bytes.subarray(0, 1024))
  const result = await sync(locationOf(file), out, {providers, delete: true})
  expect(result.errors).toMatchObject([{message: expect.stringContaining('cut short')}])
  expect(readTree(out)).toEqual(SITE)
})

test('links in a tar are followed inside it and nowhere else', async () => {
  const link = (name: string, linkname: string) => [name, '', {type: 'symlink', linkname}]
  const secret = path.join(scratch({secret: 'secret'}), 'secret')
  const file = saved('a.tar', await tarOf([['d/f', 'one'], link('in', 'd'), link('out', secret)]))
  const out = scratch()
  const {skipped} = await run(locationOf(file), out)
  expect(readTree(out)).toEqual({'d/f': 'one', 'in/f': 'one'})
  expect(skipped).toMatchObject([{path: 'out', code: 'LINK_BROKEN'}])
})

test('the built plugins work through the command', async () => {
  const dir = scratch({'site.tgz': gzipSync(await tarOf(Object.entries(SITE)))})
  const treeferry = installation(dir)
  for (const name of ['archive', 'webdav']) {
    const linked = await treeferry('plugins', 'link', path.join(repository, 'plugins', name), '--no-install')
    expect(linked).toMatchObject({code: 0})
  }
  const share = scratch()
  expect(await treeferry('text', 'tar:site.tgz', `dav://${await serveDav(share)}`)).toMatchObject({code: 0})
  expect(readTree(share)).toEqual({'index.txt': 'Home\n', 'a/page.txt': 'Page\n'})
  const limited = await treeferry('ls', 'tar:site.tgz', '--max-unpacked-size', '10')
  expect(limited).toMatchObject({code: 1, stderr: expect.stringContaining('--max-unpacked-size')})
})

test('a move that is killed while it rewrites the archive loses nothing, and a rerun ends it', async () => {
  const added = {'index.html': '<p>A new home', 'large.txt': noise(8_000_000).toString('base64')}
  const [source, file] = [scratch(added), saved('a.tgz', gzipSync(await tarOf(Object.entries(SITE))))]
  const before = fs.readFileSync(file)
  const treeferry = installation(path.dirname(file))
  await treeferry('plugins', 'link', path.join(repository, 'plugins/archive'), '--no-install')
  const {child, finished} = treeferry.start('sync', source, 'tar:a.tgz', '--move')
  const watcher = fs.watch(path.dirname(file), () => child.kill('SIGKILL'))
  expect(await finished.finally(() => watcher.close())).toMatchObject({code: null})
  expect(fs.readFileSync(file)).toEqual(before)
  expect(Object.keys(readTree(source))).toEqual(Object.keys(added))

  expect(await treeferry('sync', source, 'tar:a.tgz', '--move')).toMatchObject({code: 0})
  expect(await contentsOf(locationOf(file))).toEqual({...SITE, ...added})
  expect(readTree(source)).toEqual({})
  expect(fs.readdirSync(path.dirname(file))).toEqual(['a.tgz'])
})
