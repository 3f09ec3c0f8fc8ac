import fs from 'node:fs'
import path from 'node:path'
import {describe, expect, test} from 'vitest'
import {type Listed, mlsdRow, unixRow} from '../support/ftp-rows.js'
import {first, LIST_ONLY, listing, NLST_ONLY, numbered, open, type Script, serve, TREE, WITH_STAT} from './support.js'

const kind = ({stats}: Listed, file: string, directory: string) => (stats.isDirectory() ? directory : file)
const ROW = '-rw-r--r-- 1 u g 3 Jan  1  2020 a.txt\r\n'

const sizeOfAnything: Script['onCommand'] = ({verb, path, session}) => {
  const stats = verb === 'SIZE' && fs.statSync(session.server.options.root + path, {throwIfNoEntry: false})
  return stats ? `213 ${stats.size}` : undefined
}

describe('the mirror is exact, and a second run fetches nothing, from a server with', () => {
  test.each<[string, Script]>([
    ['MLSD but no FEAT', {without: ['FEAT', 'LIST', 'NLST']}],
    ['MLSD in FEAT alone', {onCommand: ({verb}) => verb === 'MLSD' && '550 Permission denied.'}],
    ['MLSD in capitals', {factsRow: (entry) => mlsdRow(entry).replace(/^[^ ]*/, (facts) => facts.toUpperCase())}],
    ['MLSD without facts', {factsRow: ({name}) => ` ${name}`}],
    ['MLSD with only a type', {factsRow: (entry) => `type=${kind(entry, 'file', 'dir')}; ${entry.name}`}],
    ['MLSD with whole paths', {factsRow: (entry) => mlsdRow({...entry, name: entry.path})}],
    ['STAT', WITH_STAT],
    [
      'a STAT that hides dotfiles',
      {...WITH_STAT, onCommand: ({verb}) => verb === 'STAT' && `213-\r\n${ROW.replace('a.txt', '.')}213 End`},
    ],
    [
      'a STAT that tells only its status',
      {...WITH_STAT, onCommand: ({verb}) => verb === 'STAT' && '211-Status\r\n Up\r\n211 End'},
    ],
    [
      'a STAT that kills the session',
      {...WITH_STAT, onCommand: ({verb, session}) => verb === 'STAT' && (session.hangUp(), true)},
    ],
    ['-a that changes nothing', {...LIST_ONLY, dashA: 'ignored'}],
    ['-a that lists nothing', {...WITH_STAT, dashA: 'lists-nothing'}],
    ['-a that is refused', {...LIST_ONLY, dashA: 'refused'}],
    [
      '-a that always fails for now',
      {...LIST_ONLY, dashA: 'ignored', onCommand: ({argument}) => argument === '-a' && '450 No.'},
    ],
    ['a passing failure of the first LIST', {...LIST_ONLY, onCommand: first(1, 'LIST', '450 Busy.')}],
    [
      'DOS rows',
      {
        ...LIST_ONLY,
        row: (entry) => `01-02-20  03:04PM ${kind(entry, `${entry.stats.size}`, '<DIR>         ')} ${entry.name}`,
      },
    ],
    ['padded names', {...LIST_ONLY, row: (entry) => unixRow({...entry, name: `  ${entry.name}`}), dashA: 'ignored'}],
    [
      'rounded sizes',
      {...LIST_ONLY, row: (entry) => `${kind(entry, '-', 'd')}rw-r--r-- 1 u g 1.0K Jan 1  2020 ${entry.name}`},
    ],
    ['rows in no known format', {...LIST_ONLY, row: ({name}) => `QSYS 4096 *STMF ${name}`, dashA: 'ignored'}],
    ['rows in no known format, of which some are dotfiles', {...LIST_ONLY, row: ({name}) => `QSYS 4096 *STMF ${name}`}],
    [
      'one row that lacks its name',
      {...LIST_ONLY, row: (entry) => (entry.name === 'a.txt' ? '?? 17' : unixRow(entry))},
    ],
    [
      'an odd row and no NLST',
      {without: [...LIST_ONLY.without, 'NLST'], row: (entry) => (entry.name === 'deep' ? '?? deep' : unixRow(entry))},
    ],
    ['NLST alone', NLST_ONLY],
    ['NLST and MLST', {without: ['MLSD', 'LIST', 'SIZE', 'MDTM']}],
    ['NLST, and SIZE for directories', {...NLST_ONLY, onCommand: sizeOfAnything}],
    [
      'NLST, and a CWD that takes anything',
      {...NLST_ONLY, onCommand: ({verb, path, session}) => verb === 'CWD' && ((session.cwd = path), '250 OK')},
    ],
    [
      'no paths in commands',
      {...LIST_ONLY, onCommand: ({verb, argument}) => verb !== 'CWD' && argument.includes('/') && '550 No.'},
    ],
  ])('%s', async (_, script) => {
    const server = await serve({...TREE, 'empty/': ''}, script)
    expect(await server.pull()).toMatchObject({failures: [], files: TREE, written: 4})
    expect(fs.readdirSync(path.join(server.out, 'empty'))).toEqual([])
    server.log.length = 0
    expect(await server.pull()).toMatchObject({failures: [], unchanged: 4})
    expect(server.sent('RETR')).toEqual([])
  })
})

test('bare names are told apart where there is no SIZE either', async () => {
  const server = await serve(TREE, {without: [...NLST_ONLY.without, 'SIZE', 'MDTM']})
  expect(await server.pull()).toMatchObject({failures: [], files: TREE})
})

test.each(['550 No files found.', '450 No files found', '226 Nothing to send.'])(
  '"%s" is an empty directory',
  async (reply) => {
    const onCommand: Script['onCommand'] = ({verb, session}) => verb === 'LIST' && session.cwd === '/empty' && reply
    const server = await serve({...TREE, 'empty/': ''}, {...LIST_ONLY, dashA: 'ignored', onCommand})
    expect(await server.pull()).toMatchObject({failures: [], files: TREE})
  },
)

test('a directory called -a is not mistaken for its parent', async () => {
  const files = {'-a/inside': '1', 'b.txt': '2', 'sub/c.txt': '3'}
  const server = await serve(files, {...LIST_ONLY, dashA: 'refused'})
  expect(await server.pull()).toMatchObject({failures: [], files})
})

test('a VMS server is walked one directory at a time', async () => {
  const row = (entry: Listed) =>
    `${entry.name}${kind(entry, '', '.DIR')};1  1/16  12-MAR-2005 08:44:57  [SYSTEM] (RWED,RWED,RE,RE)`
  const files = {'A.TXT': 'one', 'SUB/B.TXT': 'two', 'SUB/DEEP/C.TXT': 'three', 'OTHER/D.TXT': 'four'}
  const server = await serve(files, {...LIST_ONLY, row, dashA: 'refused'})
  server.options.onCommand = ({verb, argument, session}) => {
    if (verb === 'PWD') return '257 "DISK:[ANONYMOUS]" is current directory.'
    if (argument === 'DISK:[ANONYMOUS]') return ((session.cwd = '/'), '250 Done.')
    return argument.includes('/') && '550 Bad file specification.'
  }
  expect(await server.pull()).toMatchObject({failures: [], files})
})

describe('nothing is deleted when a directory', () => {
  const SUB = '/dir.html'
  const denied: Script['onCommand'] = ({verb, path}) => verb === 'CWD' && path.startsWith(SUB) && '550 Failed.'
  const blankList = listing('LIST', SUB, '')!

  test.each<[string, Script, string]>([
    ['cannot be entered', {onCommand: denied}, 'DENIED'],
    ['cannot be entered, among bare names', {...NLST_ONLY, onCommand: denied}, 'INCOMPLETE_LISTING'],
    [
      'cannot be entered, yet has a SIZE',
      {...NLST_ONLY, onCommand: (command) => denied(command) || sizeOfAnything(command)},
      'INCOMPLETE_LISTING',
    ],
    [
      'is refused by MLSD and blank in LIST',
      {
        onCommand: (command) =>
          command.verb === 'MLSD' && command.session.cwd === SUB ? '550 No.' : blankList(command),
      },
      'DENIED',
    ],
    ['lacks even the usual row for "."', {...LIST_ONLY, onCommand: blankList}, 'DENIED'],
    [
      'has a closing reply that admits failure',
      {onCommand: listing('MLSD', SUB, '', '226 Transfer done (but failed to open directory).')},
      'DENIED',
    ],
    [
      'lists as an error message',
      {...LIST_ONLY, onCommand: listing('LIST', SUB, 'total 0\nftpd: .: Permission denied\n')},
      'DENIED',
    ],
    [
      'has a closing reply that says it was cut',
      {without: ['NLST'], onCommand: listing('MLSD', SUB, 'type=cdir; .\r\n', '226 Output truncated to 1 matches')},
      'INCOMPLETE_LISTING',
    ],
    [
      'has a row that nothing explains',
      {without: ['NLST'], onCommand: listing('MLSD', SUB, 'type=cdir; .\r\n\x01\x02 17\r\n')},
      'INCOMPLETE_LISTING',
    ],
    [
      'ends in the middle of a row',
      {without: ['NLST'], onCommand: listing('MLSD', SUB, 'type=cdir; .\r\ntype=file;size=3; no-ext')},
      'INCOMPLETE_LISTING',
    ],
    [
      'is cut with a 426',
      {cut: ({verb, session}) => (verb === 'MLSD' && session.cwd === SUB ? {after: 0} : undefined)},
      'CONNECTION_LOST',
    ],
  ])('%s', async (_, script, code) => {
    const server = await serve(TREE)
    await server.pull()
    Object.assign(server.options, script)
    expect(await server.pull({delete: true, retries: 0})).toMatchObject({
      failures: [`${code} dir.html`],
      deleted: 0,
      files: TREE,
    })
  })
})

test('a cut listing is filled up from NLST, and still reported', async () => {
  const server = await serve(TREE, {...LIST_ONLY, onCommand: listing('LIST', '/', ROW, '226 Output truncated')})
  expect(await server.pull()).toMatchObject({failures: [expect.stringContaining('INCOMPLETE_LISTING')], files: TREE})
})

test('a closing reply that repeats the name "truncated" cuts nothing', async () => {
  const server = await serve(
    {'truncated/a.txt': 'one'},
    {...LIST_ONLY, onCommand: listing('LIST', '/truncated', ROW, '226 Sent /truncated')},
  )
  expect(await server.pull()).toMatchObject({failures: [], written: 1})
})

test('a missing directory is not found, even where LIST would show it as empty', async () => {
  const server = await serve(TREE, {...LIST_ONLY, onCommand: listing('LIST', '/missing', '')})
  await expect(server.pull({}, '/missing')).rejects.toMatchObject({code: 'NOT_FOUND'})
  await expect((await open(server.url)).list('missing/below')).rejects.toMatchObject({code: 'NOT_FOUND'})
})

test('STAT lists all but the first directory, on one connection', async () => {
  const server = await serve(numbered(30), WITH_STAT)
  await server.pull({dryRun: true})
  expect([server.sent('LIST').length, server.sent('STAT').length, server.sent('PASS').length]).toEqual([1, 4, 1])
})

test('a STAT that silently stops at 60 rows is found out', async () => {
  const server = await serve(
    numbered(210, () => ''),
    WITH_STAT,
  )
  server.options.onCommand = ({verb, session}) => {
    if (verb !== 'STAT' || session.cwd === '/') return
    const names = ['.', ...fs.readdirSync(server.root + session.cwd)].slice(0, 60)
    return `213-\r\n${names.map((name) => ROW.replace('a.txt', name)).join('')}213 End`
  }
  expect(await server.pull({dryRun: true})).toMatchObject({failures: [], written: 210})
})

test('a name that imitates the end of STAT misleads nothing', async () => {
  const server = await serve({...TREE, 'dir.html/x\r\n213 End\r\n213 19990101000000': ''}, WITH_STAT)
  const {files, errors} = await server.pull()
  expect(files).toEqual(TREE)
  expect(errors).not.toEqual([])
  expect(fs.statSync(path.join(server.out, 'a.txt')).mtime.getUTCFullYear()).not.toBe(1999)
})

test('facts that are off by default are asked for', async () => {
  const server = await serve(TREE, {
    onCommand: ({verb}) => verb === 'FEAT' && '211-\r\n mlst Type*;Size;Modify;Perm*;\r\n211 End',
  })
  await open(server.url)
  expect(server.sent('OPTS')).toEqual(['OPTS MLST Type;Size;Modify;'])
})

test('a mode that would lock the user out is not passed on', async () => {
  const row = (entry: Listed) =>
    unixRow(entry)
      .replace(/^d.{9}/, 'dr--r--r--')
      .replace(/^-.{9}/, '-rw-r-----')
  const {entries} = await (await open((await serve({a: '', 'd/': ''}, {...LIST_ONLY, row})).url)).list('')
  expect(entries.map(({mode}) => mode)).toEqual([0o640, undefined])
})
