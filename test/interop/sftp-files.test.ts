import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {check, sync} from '../../src/index.js'
import {openSftp} from '../../src/providers/sftp/index.js'
import {testProvider} from '../../src/testing/index.js'
import {LARGE} from '../../src/testing/samples.js'
import {runCli} from '../support/cli.js'
import {readTree, repository, scratch} from '../support/files.js'
import {isolateFromUser} from '../support/sftp-setup.js'
import {startOpenSsh, type OpenSshOptions} from './sftp-openssh.js'

isolateFromUser()

const MANY = Object.fromEntries(Array.from({length: 1500}, (_, n) => [`${n % 3}/${n}`, `${n}`.repeat(n % 50)]))
const subsystem = (command: string): OpenSshOptions => ({config: [`Subsystem sftp ${command}`]})

describe('OpenSSH', () =>
  testProvider({
    test,
    writable: true,
    async prepare(files) {
      const [{url, options}, dir] = [await startOpenSsh(), scratch(files)]
      return (context, root) =>
        openSftp(`${url}${dir}/${root}`, {...context, options: {...context.options, ...options}})
    },
  }))

test.each<[string, OpenSshOptions]>([
  ['as it comes', {}],
  ['with few open files and one session', {before: 'ulimit -n 40', config: ['MaxSessions 1']}],
  ['without posix-rename, fsync or limits', subsystem('internal-sftp -P posix-rename,fsync,limits')],
  ['that renews its keys often', {config: ['RekeyLimit 256K']}],
])('a tree goes up, changes and comes back from OpenSSH %s', async (_, setup) => {
  const {url, options} = await startOpenSsh(setup)
  const [source, remote, back] = [
    scratch({...MANY, large: Buffer.concat(Array(8).fill(LARGE)), 'empty/': ''}),
    scratch(),
    scratch(),
  ]
  const latin1Name = (root: string) => Buffer.from(`${root}/0/caf\xe9`, 'latin1')
  fs.writeFileSync(latin1Name(source), 'legacy')
  fs.symlinkSync('0/3', `${source}/link`)
  fs.chmodSync(`${source}/large`, 0o600)
  const flags = {...options, links: 'copy', delete: true} as const
  expect(await sync(source, `${url}${remote}/new/dir`, flags)).toMatchObject({written: 1503, errors: []})
  fs.writeFileSync(`${source}/0/3`, 'changed')
  fs.rmSync(`${source}/1/1`)
  expect(await sync(source, `${url}${remote}/new/dir`, flags)).toMatchObject({written: 1, deleted: 1, errors: []})
  expect(await sync(`${url}${remote}/new/dir`, back, flags)).toMatchObject({written: 1502, errors: []})
  const differences = [
    '-rlptcni',
    '--delete',
    '--omit-link-times',
    '--exclude=.treeferry',
    '-O',
    `${source}/`,
    `${back}/`,
  ]
  fs.chmodSync(back, fs.statSync(source).mode)
  expect(execFileSync('rsync', differences, {encoding: 'utf8'})).toBe('')
  expect(fs.readFileSync(latin1Name(back), 'utf8')).toBe('legacy')
})

test.each([0o700, 0o711, 0o744])('a directory with the mode %o deletes nothing', async (mode) => {
  const {url, options} = await startOpenSsh(
    subsystem('setpriv --reuid nobody --regid nogroup --clear-groups /usr/lib/openssh/sftp-server'),
  )
  const files = {'a.txt': 'one', 'sub/b.txt': 'two'}
  const [dir, out] = [scratch(files), scratch()]
  fs.chmodSync(dir, 0o755)
  await sync(url + dir, out, options)
  fs.chmodSync(`${dir}/sub`, mode)
  const result = await sync(url + dir, out, {...options, delete: true})
  expect(result).toMatchObject({errors: [{code: 'DENIED', path: 'sub'}], deleted: 0})
  expect(readTree(out)).toEqual(files)
})

test('a full disk is named, and the old copy stays', async () => {
  const {url, dir, options} = await startOpenSsh({
    before: 'mkdir "$1/small" && mount -t tmpfs -o size=512k none "$1/small"',
  })
  const old = scratch({file: 'old'})
  await sync(old, `${url}${dir}/small`, options)
  const result = await sync(scratch({file: Buffer.alloc(3e6, 1)}), `${url}${dir}/small`, options)
  expect(result.errors).toMatchObject([{code: 'NO_SPACE'}])
  const back = scratch()
  await sync(`${url}${dir}/small`, back, options)
  expect(readTree(back)).toEqual({file: 'old'})
})

test('a read-only server refuses each file by name', async () => {
  const {url, options} = await startOpenSsh(subsystem('internal-sftp -R'))
  const {errors} = await sync(scratch({a: '', b: ''}), url + scratch(), options)
  expect(errors).toMatchObject([{code: 'DENIED'}, {code: 'DENIED'}])
})

test('a move from one server to another', async () => {
  const [from, to] = await Promise.all([startOpenSsh(), startOpenSsh()])
  const [source, dest] = [scratch(MANY), scratch()]
  to.authorize(fs.readFileSync(`${from.options.identity}.pub`, 'utf8'))
  const options = {...from.options, acceptNewHost: true}
  expect(await sync(from.url + source, to.url + dest, {...options, move: true})).toMatchObject({errors: []})
  expect([fs.readdirSync(source), readTree(dest)]).toEqual([[], MANY])
  expect(await check(scratch(MANY), to.url + dest, {...options, checksum: true})).toMatchObject({
    errors: [],
    missing: [],
    changed: [],
    extra: [],
  })
})

test('the real pages become the same text files from disk and from OpenSSH', {timeout: 900_000}, async () => {
  const {url, options} = await startOpenSsh()
  const [corpus, fromDisk, fromSftp] = [scratch(), scratch(), scratch()]
  execFileSync(`${repository}/test/lab/corpus`, [corpus])
  const flags = ['--layout', 'by-top', '--identity', options.identity, '--known-hosts', options.knownHosts]
  expect(await runCli(['text', corpus, fromDisk, ...flags])).toMatchObject({code: 0})
  expect(await runCli(['text', url + corpus, fromSftp, ...flags])).toMatchObject({code: 0})
  const pages = fs.readdirSync(corpus, {recursive: true, encoding: 'utf8'}).filter((name) => name.endsWith('.html'))
  expect(pages.length).toBeGreaterThan(2000)
  expect(Object.keys(readTree(fromSftp))).toHaveLength(pages.length)
  expect(readTree(fromSftp)).toEqual(readTree(fromDisk))
})
