import {execFileSync, spawn} from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import {describe, expect, onTestFinished, test, vi} from 'vitest'
import {providers} from '../../plugins/webdav/src/index.js'
import {sync} from '../../src/index.js'
import {openContext, testProvider} from '../../src/testing/index.js'
import {readTree, scratch, writeTree} from '../support/files.js'

const [webdav] = providers

/** Runs `rclone serve webdav` until the test ends. Resolves to "host:port". */
function serveRclone(dir: string, ...flags: string[]): Promise<string> {
  const fixed = ['--addr=127.0.0.1:0', '--config=', '--dir-cache-time=0']
  const rclone = spawn('rclone', ['serve', 'webdav', dir, ...fixed, ...flags], {stdio: ['ignore', 'ignore', 'pipe']})
  onTestFinished(() => void rclone.kill())
  let log = ''
  return new Promise((resolve, reject) => {
    rclone.on('error', reject).on('exit', () => reject(new Error(log)))
    rclone.stderr.on('data', (text) => {
      const host = /started on \[?https?:\/\/([\d.:]+)/.exec((log += text))?.[1]
      if (host) resolve(host)
    })
  })
}

describe('conformance on rclone, below a base path and with a login', () => {
  testProvider({
    test,
    writable: true,
    // rclone shows control characters as their pictures.
    cannotHold: /[\t\n]/,
    async prepare(files) {
      const host = await serveRclone(scratch(files), '--user=me', '--pass=p@ss', '--baseurl=/dav')
      return (context, root) => webdav.open(`dav://me:p@ss@${host}/dav/${root}`, context)
    },
  })
})

test('davs:// trusts a certificate only under --ca or --insecure', async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => path.join(scratch(), name))
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1']
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-out', cert, '-keyout', key, ...subject], {
    stdio: 'ignore',
  })
  const host = await serveRclone(scratch({'a.txt': 'one'}), `--cert=${cert}`, `--key=${key}`)
  const list = async (options: object, location = `davs://${host}`) => {
    const provider = await webdav.open(location, openContext({options}))
    return provider.list('').finally(() => provider.close())
  }
  await expect(list({})).rejects.toMatchObject({code: 'UNTRUSTED'})
  await expect(list({ca: key})).rejects.toMatchObject({code: 'USAGE'})
  expect((await list({ca: cert})).entries).toMatchObject([{name: 'a.txt'}])
  expect((await list({insecure: true})).entries).toMatchObject([{name: 'a.txt'}])
  await expect(list({}, `davs://${await serveRclone(scratch())}`)).rejects.toThrow('handshake')
})

test('a tree goes to rclone and back, and reruns carry only changes and deletions', async () => {
  vi.stubEnv('XDG_STATE_HOME', scratch())
  const source = scratch({'a #1?.txt': 'one', 'sub/b.txt': 'two', 'gone/c.txt': 'three', 'empty/': ''})
  const [served, copy] = [scratch(), scratch()]
  const share = `dav://${await serveRclone(served)}/new/share`
  const thereAndBack = async (counts: object) => {
    expect(await sync(source, share, {providers, delete: true})).toMatchObject({...counts, errors: []})
    expect(await sync(share, copy, {providers, delete: true})).toMatchObject({...counts, errors: []})
    expect(readTree(path.join(served, 'new/share'))).toEqual(readTree(source))
    expect(readTree(copy)).toEqual(readTree(source))
  }
  await thereAndBack({written: 3})
  await thereAndBack({written: 0, unchanged: 3})
  writeTree(source, {'sub/b.txt': 'TWO'})
  fs.rmSync(path.join(source, 'gone'), {recursive: true})
  await thereAndBack({written: 1, unchanged: 1, deleted: 1})
  expect(fs.readdirSync(copy).sort()).toEqual(['.treeferry', 'a #1?.txt', 'empty', 'sub'])
})
