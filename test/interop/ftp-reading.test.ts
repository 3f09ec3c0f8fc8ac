import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import {beforeAll, describe, expect, test} from 'vitest'
import {sync, type SyncOptions} from '../../src/index.js'
import {runCli} from '../support/cli.js'
import {readTree, repository, scratch, writeTree} from '../support/files.js'
import {SERVERS, useLab} from './ftp-lab.js'

const lab = useLab()

/** A fresh directory on the servers. */
function publish(files: Record<string, string>): string {
  const dir = fs.mkdtempSync(path.join(lab.root, 'site-'))
  fs.chmodSync(dir, 0o755)
  writeTree(dir, files)
  return dir
}

describe.each(SERVERS)('%s', (server) => {
  const pull = (dir: string, out: string, options?: SyncOptions) =>
    sync(`${lab[server]}/${path.basename(dir)}`, out, {ca: lab.LAB_CA, retries: 0, ...options})

  test('many small files arrive with their times, and an edit that keeps the size is noticed', async () => {
    const files = Object.fromEntries(
      Array.from({length: 150}, (_, n) => [`${n % 2}/.${n % 3}/${n}`, `${n}`.repeat(999)]),
    )
    const [dir, out, edited] = [publish(files), scratch(), '0/.0/0']
    fs.utimesSync(path.join(dir, edited), 1e9, 1e9)
    expect(await pull(dir, out)).toMatchObject({errors: [], written: 150})
    expect(readTree(out)).toEqual(files)
    expect(fs.statSync(path.join(out, edited)).mtime).toEqual(new Date(1e12))
    fs.writeFileSync(path.join(dir, edited), 'x'.repeat(999))
    fs.utimesSync(path.join(dir, edited), 1e9 + 1, 1e9 + 1)
    expect(await pull(dir, out)).toMatchObject({errors: [], written: 1, unchanged: 149})
  })

  test.each([0o700, 0o711, 0o744])('a directory with the mode %o deletes nothing', async (mode) => {
    const files = {'a.txt': 'one', 'sub/b.txt': 'two'}
    const [dir, out] = [publish(files), scratch()]
    await pull(dir, out)
    fs.chmodSync(path.join(dir, 'sub'), mode)
    expect(await pull(dir, out, {delete: true})).toMatchObject({errors: [{code: 'DENIED', path: 'sub'}], deleted: 0})
    expect(readTree(out)).toEqual(files)
  })

  test('a missing source is not found', async () => {
    await expect(pull('missing', scratch())).rejects.toMatchObject({code: 'NOT_FOUND'})
  })

  test('links are followed inside the source, or copied', async () => {
    const [dir, outside, out] = [publish({'d/a.txt': 'one'}), publish({secret: 'x'}), scratch()]
    const links = {file: 'd/a.txt', dir: 'd', loop: '.', out: `../${path.basename(outside)}/secret`, chain: 'out'}
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, path.join(dir, name))
    const {errors, skipped} = await pull(dir, out)
    expect([errors, readTree(out)]).toEqual([[], {'d/a.txt': 'one', 'dir/a.txt': 'one', file: 'one'}])
    const reasons = skipped.map(({code, path}) => `${code} ${path}`).sort()
    expect(reasons).toEqual(['LINK_LOOP loop', 'LINK_OUTSIDE chain', 'LINK_OUTSIDE out'])
    const copy = scratch()
    const copied = await pull(dir, copy, {links: 'copy'})
    // ProFTPD never tells the target of a link to ".".
    const {loop, ...others} = readTree(dir)
    expect(readTree(copy)).toEqual(server === 'PROFTPD' ? others : {loop, ...others})
    expect(copied.errors.map(({path}) => path)).toEqual(server === 'PROFTPD' ? ['loop'] : [])
  })

  test("names in windows-1251 arrive, Telnet's escape among them", async () => {
    const [dir, out] = [publish({}), scratch()]
    fs.writeFileSync(Buffer.from(`${dir}/\xff\xfb\xff`, 'latin1'), 'one')
    await pull(dir, out, {nameEncoding: 'windows-1251'})
    expect(readTree(out)).toEqual({яыя: 'one'})
  })
})

test('a directory of 10,050 files is whole from vsftpd, and reported as cut by Pure-FTPd', async () => {
  const dir = publish(Object.fromEntries(Array.from({length: 10_050}, (_, n) => [`${n}`, ''])))
  const plan = (url: string) => sync(`${url}/${path.basename(dir)}`, scratch(), {dryRun: true})
  expect(await plan(lab.VSFTPD)).toMatchObject({errors: [], written: 10_050})
  expect(await plan(lab.PUREFTPD)).toMatchObject({errors: [{code: 'INCOMPLETE_LISTING'}]})
})

describe('the real pages', () => {
  beforeAll(() => void execFileSync(path.join(repository, 'test/lab/corpus'), [path.join(lab.root, 'corpus')]))

  test('become the same text from disk and from vsftpd', {timeout: 900_000}, async () => {
    const corpus = path.join(lab.root, 'corpus')
    const pages = fs.readdirSync(corpus, {recursive: true, encoding: 'utf8'}).filter((name) => name.endsWith('.html'))
    const [fromDisk, fromFtp] = [scratch(), scratch()]
    expect(await runCli(['text', corpus, fromDisk, '--layout', 'by-top'])).toMatchObject({code: 0})
    expect(await runCli(['text', `${lab.VSFTPD}/corpus`, fromFtp, '--layout', 'by-top'])).toMatchObject({code: 0})
    const [expected, found] = [readTree(fromDisk), readTree(fromFtp)]
    expect(pages.length).toBeGreaterThan(2000)
    expect(Object.keys(found)).toHaveLength(pages.length)
    expect(Object.keys(expected).filter((name) => found[name] !== expected[name])).toEqual([])
  })
})
