// The library's everyday calls and options, on disk and on servers.
import fs from 'node:fs'
import path from 'node:path'
import zlib from 'node:zlib'
import {describe, expect, onTestFinished, test, vi} from 'vitest'
import {cat, check, list, remove, status, sync, type SyncOptions} from '../../src/index.js'
import {hintForMissing} from '../../src/terminal/missing.js'
import {directoriesIn, failure, ownStateDirectory, problems, remote, TEXT, trees} from '../engine/support.js'
import {readTree, scratch, writeTree} from '../support/files.js'
import {startFtpServer} from '../support/ftp-server.js'
import {startSftpServer} from '../support/sftp-server.js'
import {isolateFromUser} from '../support/sftp-setup.js'

isolateFromUser()

/** A directory, and the same as a location. */
async function place(kind: string, files: Record<string, string>) {
  ownStateDirectory()
  const root = scratch(files)
  if (kind === 'disk') return {root, url: root, options: {}}
  const server = await (kind === 'SFTP' ? startSftpServer({root}) : startFtpServer({root}))
  onTestFinished(() => server.close())
  return {root, url: server.url, options: ('connectOptions' in server ? server.connectOptions : {}) as SyncOptions}
}

async function printed(source: Parameters<typeof cat>[0], options: SyncOptions = {}) {
  const chunks: Uint8Array[] = []
  const result = await cat(source, {...options, write: (chunk) => chunks.push(chunk)})
  return {text: Buffer.concat(chunks).toString(), result}
}

function onDay(day: string) {
  vi.useFakeTimers({toFake: ['Date'], now: new Date(`${day}T03:00Z`)})
  onTestFinished(() => void vi.useRealTimers())
}

const modeOf = (...names: string[]) => fs.statSync(path.join(...names)).mode & 0o777
const linesOf = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))

describe.for(['disk', 'FTP', 'SFTP'])('on %s', (kind) => {
  test('a DEST with the extension of the one output is a file, and is kept up to date', async () => {
    const {root, url, options} = await place(kind, {'page.html': '<p>One', 'other.txt': 'mine'})
    const run = () => sync(`${url}/page.html`, `${url}/new/page.txt`, {...options, ...TEXT, deleteExtra: true})
    expect(await run()).toMatchObject({written: 1, errors: []})
    expect(await run()).toMatchObject({written: 0, unchanged: 1})
    writeTree(root, {'page.html': '<p>Second', 'new/beside.txt': 'mine'})
    await run()
    expect(readTree(path.join(root, 'new'))).toEqual({'page.txt': 'Second\n', 'beside.txt': 'mine'})
    expect(directoriesIn(root)).toEqual(['new'])
  })

  test('cat prints in order, and keeps no ledger', async () => {
    const {url, options} = await place(kind, {f10: 'c', f2: 'b\n', 'd/e': 'd', f1: 'a'})
    expect((await printed(url, options)).text).toBe('ab\ncd')
    expect(fs.readdirSync(process.env.XDG_STATE_HOME!)).toEqual([])
  })

  test('rm removes what the filters take, into the backups', async () => {
    const files = {'a.log': 'a', 'keep.txt': 'k', 'logs/b.log': 'b', 'cache/x/y': 'y', 'cache/empty/': ''}
    const {root, url, options} = await place(kind, files)
    const backupDir = scratch()
    const asked = {...options, include: ['*.log', 'cache/'], backupDir}
    expect(await remove(url, {...asked, dryRun: true})).toMatchObject({deleted: 3})
    expect(problems(await remove(url, {...asked, maxDelete: 2}))).toEqual(['TOO_MANY_DELETES .'])
    expect(Object.keys(readTree(root))).toHaveLength(4)
    expect(await remove(url, asked)).toMatchObject({deleted: 3, errors: []})
    expect(readTree(root)).toEqual({'keep.txt': 'k'})
    expect(directoriesIn(root)).toEqual(['logs'])
    expect(readTree(backupDir)).toEqual({'a.log': 'a', 'logs/b.log': 'b', 'cache/x/y': 'y'})
  })

  test('--exec-group makes each output of its files, and again only when they change', async () => {
    const {root, url, options} = await place(kind, {'a/10.txt': '3', 'a/-n': '1', 'a/2 $(x).txt': '2', 'b/c.txt': 'c'})
    const out = scratch()
    const run = (execGroup = 'cat {}') => sync(url, out, {...options, layout: '{top}.all', execGroup})
    expect(await run()).toMatchObject({written: 2, errors: []})
    expect(readTree(out)).toEqual({'a.all': '123', 'b.all': 'c'})
    expect(await run()).toMatchObject({written: 0, unchanged: 2})
    writeTree(root, {'b/d.txt': 'd'})
    expect(await run()).toMatchObject({written: 1, unchanged: 1})
    const failed = await run(`sh -c 'echo half; exit 3' sh {}`)
    expect(failed.errors.map(({code}) => code)).toEqual(['EXEC_FAILED', 'EXEC_FAILED'])
    expect(readTree(out)).toEqual({'a.all': '123', 'b.all': 'cd'})
  })

  test('--once does not fetch what was taken out of DEST, unless it has changed', async () => {
    const {root, url, options} = await place(kind, {a: '1', 'd/b': '2'})
    const out = scratch()
    const run = (once = true) => sync(url, out, {...options, once})
    await run()
    for (const name of ['a', 'd']) fs.rmSync(path.join(out, name), {recursive: true})
    writeTree(root, {c: '3'})
    await run()
    await run()
    expect(readTree(out)).toEqual({c: '3'})
    writeTree(root, {a: 'new'})
    await run()
    expect(readTree(out)).toEqual({a: 'new', c: '3'})
    await run(false)
    expect(readTree(out)).toEqual({a: 'new', c: '3', 'd/b': '2'})
  })

  test.for([{}, TEXT])('--chmod gives its modes, also to what is there already (%o)', async (job) => {
    const {root, url, options} = await place(kind, {})
    const src = scratch({'d/a.html': '<p>a'})
    const run = (chmod: string) => sync(src, `${url}/out`, {...options, ...job, chmod})
    const file = 'convert' in job ? 'out/d/a.txt' : 'out/d/a.html'
    await run('D750,F604')
    expect([modeOf(root, 'out'), modeOf(root, 'out/d'), modeOf(root, file)]).toEqual([0o750, 0o750, 0o604])
    expect(await run('D750,F604')).toMatchObject({written: 0, unchanged: 1})
    expect(await run('D750,F666')).toMatchObject({written: 0, modesChanged: 1})
    expect(modeOf(root, file)).toBe(0o666)
  })

  test('status and check know the job', async () => {
    const {url, options} = await place(kind, {})
    const src = scratch({'s/a.html': '<p>a', 's/b.html': '<p>b', 'logo.png': 'png'})
    await sync(src, `${url}/out`, {...options, ...TEXT, layout: 'flat', exclude: ['b.*'], job: 'pages'})
    expect(await status(`${url}/out`, options)).toMatchObject({
      ok: true,
      jobs: [{name: 'pages', files: 1, bytes: 2, status: 'ok', lastRun: {written: 1, end: expect.any(String)}}],
    })
    expect(await check(src, `${url}/out`, options)).toMatchObject({missing: [], extra: [], unchanged: 1})
    writeTree(src, {'c.html': '<p>c'})
    expect(await check(src, `${url}/out`, options)).toMatchObject({missing: ['c.txt']})
  })

  test('a pattern as SOURCE gets the command that was meant', async () => {
    const {url} = await place(kind, {})
    expect(hintForMissing(`${url}/logs/*.gz`)).toContain(` ${url}/logs --include '*.gz' --max-depth 1?`)
  })

  test('list gives directories too', async () => {
    const {url, options} = await place(kind, {a: '', 'd/e/f': '', 'empty/': ''})
    const paths = async (more = {}) =>
      (await list(url, {...options, ...more, dirs: true})).entries.map(({path}) => path)
    expect(await paths()).toEqual(['a', 'd', 'd/e', 'd/e/f', 'empty'])
    expect(await paths({maxDepth: 1, exclude: ['empty/']})).toEqual(['a', 'd'])
  })
})

describe('a file as DEST', () => {
  const at = (files: Record<string, string>) => {
    ownStateDirectory()
    const root = scratch(files)
    return {
      root,
      run: (from: string, to: string, options?: SyncOptions) => sync(`${root}/${from}`, `${root}/${to}`, options),
    }
  }

  test.each([
    ['a.html', 'b.txt/', 'b.txt/a.txt'],
    ['a.html', 'old.txt', 'old.txt/a.txt'],
    ['a.html', 'v1.2', 'v1.2/a.txt'],
    ['dir.html', 'b.txt', 'b.txt/a.txt'],
    ['a.html', '{b}.TXT', '{b}.TXT'],
  ])('the text of %s into %s is %s', async (from, to, output) => {
    const {root, run} = at({'a.html': '<p>A', 'dir.html/a.html': '<p>A', 'old.txt/': ''})
    await run(from, to, TEXT)
    expect(readTree(root)[output]).toBe('A\n')
  })

  test.each([
    ['in/a.html', 'a.md', '--convert markdown'],
    ['in', 'all.txt', 'give - as DEST'],
    ['in', '{now}', '--layout'],
  ])('%s into the new directory %s gets a note, once', async (from, to, advice) => {
    const {run} = at({'in/a.html': '<p>A'})
    expect((await run(from, to, TEXT)).notes).toEqual([expect.stringContaining(advice)])
    expect((await run(from, to, TEXT)).notes).toEqual([])
  })

  test('a copy replaces a file, and a conversion only its own or with --overwrite', async () => {
    const {root, run} = at({'a.html': '<p>A', 'b.html': '<p>B', 'mine.txt': 'mine', 'copy.html': 'old'})
    await expect(run('a.html', 'mine.txt', TEXT)).rejects.toMatchObject({hint: expect.stringContaining('--overwrite')})
    expect(readTree(root)['mine.txt']).toBe('mine')
    await run('a.html', 'mine.txt', {...TEXT, overwrite: true})
    await run('b.html', 'mine.txt', TEXT)
    await run('a.html', 'copy.html')
    expect(readTree(root)).toEqual({'a.html': '<p>A', 'b.html': '<p>B', 'mine.txt': 'B\n', 'copy.html': '<p>A'})
  })

  test('a move renames, and never loses a file to itself', async () => {
    const {root, run} = at({'a.txt': 'a'})
    fs.symlinkSync('a.txt', path.join(root, 'link.txt'))
    await expect(run('a.txt', './a.txt', {move: true})).rejects.toThrow('both SOURCE and DEST')
    await run('a.txt', 'link.txt', {move: true})
    expect(readTree(root)).toEqual({'link.txt': 'a'})
  })

  test('an ending of .jsonl or .jsonl.gz sets the format', async () => {
    const {root, run} = at({'in/s/a.html': '<p>A', 'in/t/b.html': '<p>B', 'in/logo.png': 'png'})
    await run('in', 'all.jsonl', TEXT)
    await run('in', 'all.jsonl.gz', TEXT)
    const plain = fs.readFileSync(path.join(root, 'all.jsonl'), 'utf8')
    expect(linesOf(plain).map(({text}) => text.trim())).toEqual(['A', 'B'])
    expect(zlib.gunzipSync(fs.readFileSync(path.join(root, 'all.jsonl.gz'))).toString()).toBe(plain)
    expect(await run('in', 'all.jsonl', TEXT)).toMatchObject({written: 0})
    expect(await check(`${root}/in`, `${root}/all.jsonl`)).toMatchObject({missing: [], extra: [], unchanged: 1})
    expect(await status(`${root}/all.jsonl`)).toMatchObject({ok: true, jobs: [{files: 1}]})
    await run('in', 'cut.jsonl', {...TEXT, split: 1})
    expect(await run('in', 'cut.jsonl', {...TEXT, split: 1})).toMatchObject({written: 0, unchanged: 2})
  })
})

test('cat goes on after a file that cannot be read, and refuses what needs a DEST', async () => {
  const root = scratch({a: 'a', b: 'b', c: 'c'})
  const source = remote(root, (real) => ({
    read: (file, options) => {
      if (file.path === 'b') throw failure('DENIED')
      return real.read(file, options)
    },
  }))
  const {text, result} = await printed(source)
  expect([text, problems(result)]).toEqual(['ac', ['DENIED b']])
  await expect(printed(root, {move: true})).rejects.toThrow('--move cannot go')
})

describe('rm', () => {
  test.for([
    {},
    {match: ''},
    {include: ['']},
    {exclude: []},
    {exclude: ['!b']},
    {minSize: 0},
    {ignoreFile: ['/dev/null']},
  ])('is refused with %o', async (options) => {
    const root = scratch({a: 'a'})
    await expect(remove(root, options)).rejects.toMatchObject({code: 'USAGE'})
    expect(readTree(root)).toEqual({a: 'a'})
  })

  test('removes a link itself, by its own age, and never follows one', async () => {
    const root = scratch({'in/kept/x': 'x', 'outside/a.log': 'a'})
    fs.symlinkSync('../outside', path.join(root, 'in/dir'))
    fs.symlinkSync('../outside/a.log', path.join(root, 'in/link.log'))
    fs.utimesSync(path.join(root, 'outside/a.log'), 0, 0)
    expect(await remove(path.join(root, 'in'), {olderThan: new Date(1e6)})).toMatchObject({deleted: 0})
    await remove(path.join(root, 'in'), {include: ['*.log']})
    expect(readTree(root)).toEqual({'in/kept/x': 'x', 'in/dir': '-> ../outside', 'outside/a.log': 'a'})
  })

  test('removes nothing after a failure to list, unless told to ignore it', async () => {
    const root = scratch({'a.log': 'a', 'shut/b.log': 'b'})
    const source = remote(root, (real) => ({list: (dir) => (dir ? Promise.reject(failure('DENIED')) : real.list(dir))}))
    expect(await remove(source, {include: ['*.log']})).toMatchObject({deleted: 0, failed: 1})
    await remove(source, {include: ['*.log'], ignoreErrors: true})
    expect(readTree(root)).toEqual({'shut/b.log': 'b'})
  })

  test('foresees that a directory with a temporary file in it stays', async () => {
    const root = scratch({'a.log/old': 'a', 'a.log/.treeferry-0123.part': 'part'})
    const {changes} = await remove(root, {include: ['*.log'], dryRun: true})
    expect(changes).toEqual([{action: 'delete', path: 'a.log/old', sources: []}])
    await remove(root, {include: ['*.log']})
    expect(readTree(root)).toEqual({'a.log/.treeferry-0123.part': 'part'})
  })

  test('keeps a file whose age is unknown, and its own backups and log', async () => {
    const root = scratch({'a.log': 'a', 'old/b.log': 'b'})
    const timeless = remote(root, () => ({list: async () => ({entries: [{name: 'a.log', type: 'file'}]})}))
    expect(await remove(timeless, {olderThan: new Date()})).toMatchObject({deleted: 0, skipped: [{path: 'a.log'}]})
    await remove(root, {include: ['*.log'], backupDir: `${root}/old`, logFile: `${root}/rm.log`})
    expect(Object.keys(readTree(root)).sort()).toEqual(['old/a.log', 'old/b.log', 'rm.log'])
  })

  test('leaves the backups of earlier dates where they are', async () => {
    const root = scratch({'a.log': 'a', 'old/2029-12-31/b.log': 'b', '2029-12-31/c.log': 'c'})
    onDay('2030-01-01')
    await remove(root, {include: ['*.log'], backupDir: `${root}/old/{now}`})
    expect(readTree(root)).toEqual({
      'old/2029-12-31/b.log': 'b',
      'old/2030-01-01/a.log': 'a',
      'old/2030-01-01/2029-12-31/c.log': 'c',
    })
  })
})

describe('--exec-group', () => {
  test('too many paths get a clear error', async () => {
    const names = Array.from({length: 2200}, (_, n) => [`${`${'d'.repeat(240)}/`.repeat(13)}${n}`, ''])
    const {sync} = trees(Object.fromEntries(names))
    const {errors} = await sync({layout: 'all.txt', execGroup: 'cat {}'})
    expect(errors).toMatchObject([{code: 'LIMIT', message: expect.stringContaining('2200 paths are too many')}])
  })

  test('gets converted pages, and needs the word {}', async () => {
    const {sync, dest} = trees({'s/a.html': '<p>A', 's/b.html': '<p>B'})
    await expect(sync({execGroup: 'cat'})).rejects.toThrow('needs the word {}')
    await sync({...TEXT, layout: '{top}.txt', execGroup: 'tac {}'})
    expect(dest()).toEqual({'s.txt': 'A\nB\n'})
  })

  test('refuses a pipe or a redirection, unless it is quoted', async () => {
    const {sync, dest} = trees({a: '1\n', b: '2\n'})
    for (const execGroup of ['cat {} | sort', 'cat {} > all'])
      await expect(sync({execGroup})).rejects.toThrow('runs no shell')
    await sync({layout: 'all.txt', execGroup: "paste -d '|' {}"})
    expect(dest()).toEqual({'all.txt': '1|2\n'})
  })
})

describe('{now}', () => {
  test.each([
    ['{now}/{path}', '2030-01-01/d/a.txt', '2030-01-02/d/a.txt', '2030-01-03/d/a.txt'],
    ['{dir}/{stem}-{now:YYMMDD}{ext}', 'd/a-300101.txt', 'd/a-300102.txt', 'd/a-300103.txt'],
  ])('%s is one job, whose earlier dates go only with --delete', async (layout, first, second, third) => {
    const {sync, dest, out} = trees({'d/a.txt': 'a'})
    onDay('2030-01-01')
    await sync({layout})
    expect(await sync({layout})).toMatchObject({written: 0})
    onDay('2030-01-02')
    expect(await sync({layout})).toMatchObject({written: 1, notes: []})
    expect(dest()).toEqual({[first]: 'a', [second]: 'a'})
    expect((await status(out)).jobs).toMatchObject([{files: 2}])
    onDay('2030-01-03')
    await sync({layout, delete: true})
    expect(dest()).toEqual({[third]: 'a'})
  })

  test('names the backups and the log, and a wrong format is refused', async () => {
    const {sync, root} = trees({a: 'new!'}, {a: 'old'})
    onDay('2030-01-01')
    await sync({backupDir: `${root}/old/{now}`, logFile: `${root}/logs/{now:YYYY-MM}.jsonl`})
    expect(Object.keys(readTree(root))).toEqual(expect.arrayContaining(['old/2030-01-01/a', 'logs/2030-01.jsonl']))
    await expect(sync({backupDir: '{now:%Y}'})).rejects.toThrow('not a time format')
  })
})

test('the log has each change and error, and each run, and is never deleted as an extra', async () => {
  const {sync, out, src} = trees({'a.html': '<p>a', 'bad.html': '\0'.repeat(99)}, {stray: 's'})
  const logFile = path.join(out, 'log.jsonl')
  await sync({...TEXT, logFile, dryRun: true})
  await sync({...TEXT, logFile, deleteExtra: true, ignoreErrors: true, job: 'pages'})
  fs.rmSync(src, {recursive: true})
  await expect(sync({...TEXT, logFile, job: 'pages'})).rejects.toMatchObject({code: 'NOT_FOUND'})
  const lines = linesOf(fs.readFileSync(logFile, 'utf8'))
  expect(
    lines
      .slice(0, 3)
      .map(({action, path}) => `${action} ${path}`)
      .sort(),
  ).toEqual(['create a.txt', 'delete stray', 'error bad.html'])
  expect(lines.slice(3)).toMatchObject([
    {action: 'run', job: 'pages', status: 'failed', written: 1, deleted: 1, failed: 1},
    {action: 'error', code: 'NOT_FOUND'},
    {action: 'run', status: 'failed', written: 0},
  ])
  for (const {time} of lines) expect(new Date(time).toISOString()).toBe(time)
})

describe('status', () => {
  test('shows a night on which the source was down', async () => {
    const {sync, src, out} = trees({a: 'a'})
    await sync()
    fs.renameSync(src, `${src}.away`)
    await sync().catch(() => {})
    expect(await status(out)).toMatchObject({ok: false, jobs: [{files: 1, lastRun: {error: {code: 'NOT_FOUND'}}}]})
    fs.renameSync(`${src}.away`, src)
    await sync()
    expect(await status(out)).toMatchObject({ok: true, jobs: [{sources: [src]}]})
  })

  test('gives the first error of a run that went on, and counts changed modes', async () => {
    const {sync, out} = trees({'a.html': '<p>a', 'bad.html': '\0'.repeat(99)})
    await sync(TEXT)
    await sync({...TEXT, chmod: 'F604'})
    const lastRun = {status: 'failed', modesChanged: 1, error: {path: 'bad.html', code: 'NOT_HTML'}}
    expect(await status(out)).toMatchObject({ok: false, jobs: [{lastRun}]})
  })

  test('counts no bytes for the files that an interruption cut off', async () => {
    const {sync, out} = trees({a: 'a'.repeat(100_000), b: 'b'.repeat(100_000)})
    const stop = new AbortController()
    const onEvent: SyncOptions['onEvent'] = (event) => {
      if (event.type === 'progress' && event.phase === 'transfer') setImmediate(() => stop.abort())
    }
    await expect(sync({bwlimit: 100, signal: stop.signal, onEvent})).rejects.toMatchObject({code: 'INTERRUPTED'})
    expect((await status(out)).jobs).toMatchObject([{lastRun: {status: 'interrupted', written: 0, bytes: 0}}])
  })

  test('shows which shards have finished', async () => {
    const {sync, out} = trees({'a/1': '1', 'b/2': '2', 'c/3': '3'})
    for (const index of [3, 1]) await sync({shard: {index, count: 3}})
    expect((await status(out)).jobs).toMatchObject([{status: 'unfinished', shards: [{index: 1}, {index: 3}]}])
    await sync({shard: {index: 2, count: 3}})
    expect((await status(out)).jobs).toMatchObject([{status: 'ok', files: 3}])
  })

  test('reads a ledger on a server from another machine', async () => {
    const {url} = await place('FTP', {})
    await sync(scratch({a: 'a'}), `${url}/out`, {ledger: 'dest'})
    ownStateDirectory()
    expect(await status(`${url}/out`)).toMatchObject({ok: true, jobs: [{files: 1, sources: []}]})
  })
})

test('check runs no program that it finds in DEST, and checks a plain mirror in full', async () => {
  const {sync, check, root} = trees({a: 'a', b: 'b'})
  await sync({include: ['a']})
  expect((await check()).missing).toEqual(['b'])

  const other = trees({'a.html': '<p>a'})
  await other.sync({...TEXT, exec: `tee ${root}/ran`})
  fs.rmSync(`${root}/ran`)
  expect((await other.check({checksum: true})).notes.join()).toContain('--exec')
  expect(fs.existsSync(`${root}/ran`)).toBe(false)
})
