import fs from 'node:fs'
import path from 'node:path'
import {describe, expect, onTestFinished, test} from 'vitest'
import {check, sync, type SyncOptions} from '../../src/index.js'
import {runCli} from '../support/cli.js'
import {readTree, scratch} from '../support/files.js'
import {startFtpServer} from '../support/ftp-server.js'
import {startSftpServer} from '../support/sftp-server.js'
import {isolateFromUser} from '../support/sftp-setup.js'
import {recipes} from './recipes.js'
import {directoriesIn, noise, ownStateDirectory, seeded, TEXT, trees} from './support.js'

isolateFromUser()

async function serve(kind: string, root: string): Promise<{url: string; options: SyncOptions; flags: string[]}> {
  if (kind === 'SFTP') {
    const server = await startSftpServer({root})
    onTestFinished(() => server.close())
    return {url: server.url, options: server.connectOptions, flags: server.flags}
  }
  const server = await startFtpServer({root, without: kind === 'FTP with LIST' ? ['MLSD', 'MLST'] : []})
  onTestFinished(() => server.close())
  return {url: server.url, options: {}, flags: []}
}

describe.for(['FTP', 'FTP with LIST', 'SFTP'])('%s', (kind) => {
  const sample = recipes.filter(
    ({args}, n) => args.includes('--move') || n % 4 === ['FTP', 'FTP with LIST', 'SFTP'].indexOf(kind),
  )

  test.for(sample)('$job', async ({files, args, out, gone = []}) => {
    const cwd = scratch(files)
    const {url, flags} = await serve(kind, cwd)
    const inPlace = args[1] === 'out'
    const located = args.map((arg) => (/^src\b/.test(arg) || (inPlace && arg === 'out') ? `${url}/${arg}` : arg))
    expect(await runCli([...located, ...flags], {cwd, env: {XDG_STATE_HOME: scratch()}})).toMatchObject({code: 0})
    expect(readTree(path.join(cwd, 'out'))).toEqual(out)
    expect(gone.filter((name) => fs.existsSync(path.join(cwd, name)))).toEqual([])
  })

  test('as DEST, night after night', async () => {
    ownStateDirectory()
    const job = trees({'d/a': 'a', 'd/e/gone': 'g', f: 'file', 'empty/': '', '.hidden': 'h', large: noise(1_500_000)})
    const {url, options} = await serve(kind, job.root)
    const run = (more?: SyncOptions) => sync(job.src, `${url}/deep/out`, {...options, delete: true, ...more})
    const dest = path.join(job.root, 'deep/out')
    const state = (root: string) => [readTree(root, 'base64'), directoriesIn(root)]
    expect(await run()).toMatchObject({written: 5, errors: []})
    expect(await run()).toMatchObject({written: 0, errors: []})
    job.remove('d/e', 'f')
    job.edit({'d/a': 'b', 'f/now': 'a directory'})
    expect(await run({backupDir: `${url}/deep/old`})).toMatchObject({written: 2, deleted: 2, errors: []})
    expect(state(dest)).toEqual(state(job.src))
    expect(readTree(path.join(job.root, 'deep/old'))).toEqual({'d/a': 'a', 'd/e/gone': 'g', f: 'file'})
    expect(fs.statSync(path.join(dest, 'd/a')).mtimeMs).toBe(fs.statSync(path.join(job.src, 'd/a')).mtimeMs)
    expect(await check(job.src, `${url}/deep/out`, {...options, checksum: true})).toMatchObject({
      missing: [],
      changed: [],
      extra: [],
    })
  })

  test.for([1, 8])('to SFTP as joined text, on %i connections', async (connections) => {
    ownStateDirectory()
    const job = trees(Object.fromEntries(Array.from({length: 60}, (_, n) => [`s${n % 20}/p${n}.html`, `<p>${n}`])))
    const [from, to] = [await serve(kind, job.src), await serve('SFTP', job.root)]
    // Each SFTP server has a host key of its own, so that case uses one server for both ends.
    const source = kind === 'SFTP' ? `${to.url}/src` : from.url
    const run = () => sync(source, `${to.url}/out`, {...to.options, ...TEXT, layout: 'concat', connections})
    expect(await run()).toMatchObject({written: 20, errors: []})
    expect(job.dest()['s3.txt']).toBe('3\n23\n43\n')
    expect(await run()).toMatchObject({written: 0, errors: []})
  })
})

test.for(['RETR', 'STOR'])('FTP transfers (%s) that are cut at random bytes end whole', async (verb) => {
  ownStateDirectory()
  const random = seeded(4)
  const job = trees(
    Object.fromEntries([3000, 90_000, 400_000, 2_500_000].map((size) => [`f${size}`, noise(size, size)])),
  )
  const cutOnce = new Set<string>()
  const server = await startFtpServer({
    root: job.root,
    cut: (command) => {
      if (command.verb !== verb || cutOnce.size === cutOnce.add(command.path).size) return undefined
      return {
        after: Math.floor(random() * 3000 ** (1 + random() * 0.7)),
        then: ([undefined, 'hang-up', 'claim-success'] as const)[cutOnce.size % 3],
      }
    },
  })
  onTestFinished(() => server.close())
  const result = await (verb === 'RETR' ? sync(`${server.url}/src`, job.out) : sync(job.src, `${server.url}/out`))
  expect([result.errors, cutOnce.size]).toEqual([[], 4])
  expect(readTree(job.out, 'base64')).toEqual(readTree(job.src, 'base64'))
})
