import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {type Listed, mlsdRow} from '../support/ftp-rows.js'
import {LIST_ONLY, NLST_ONLY, type Script, serve, WITH_STAT} from './support.js'

const TIME = Date.UTC(2020, 2, 4, 5, 6, 7)
const NO_MDTM = {without: [...LIST_ONLY.without, 'MDTM']}

function edit(root: string, content: string, time: number) {
  fs.writeFileSync(path.join(root, 'a.txt'), content)
  fs.utimesSync(path.join(root, 'a.txt'), new Date(time), new Date(time))
}

/** As `ls` shows a file of the last six months, or an older one, in a zone 13 hours ahead. */
function rowAhead(withTime: boolean) {
  return ({name, stats}: Listed) => {
    const [, day, month, year, time] = new Date(stats.mtimeMs + 13 * 3_600_000).toUTCString().split(' ')
    return `-rw-r--r-- 1 u g ${stats.size} ${month} ${day} ${withTime ? time.slice(0, 5) : ` ${year}`} ${name}`
  }
}

const withFraction = (entry: Listed) =>
  mlsdRow(entry).replace(';UNIX', `${entry.stats.mtime.toISOString().slice(19, 23)};UNIX`)

test.each<[string, Script, number]>([
  ['a millisecond in MLSD', {factsRow: withFraction}, 1],
  ['a second in MLSD', {}, 1000],
  ['a second beside STAT', WITH_STAT, 1000],
  ['a second beside NLST', NLST_ONLY, 1000],
  ['a second, one command at a time', {...LIST_ONLY, earlyCommands: 'refused'}, 1000],
  ['a day in LIST alone', NO_MDTM, 86_400_000],
])('an edit that keeps the size is noticed by %s', async (_, script, step) => {
  const server = await serve({}, script)
  edit(server.root, 'old', TIME)
  await server.pull()
  expect(fs.statSync(path.join(server.out, 'a.txt')).mtime.getTime()).toBe(TIME - (TIME % step))
  edit(server.root, 'new', TIME + step)
  expect(await server.pull()).toMatchObject({written: 1, files: {'a.txt': 'new'}})
})

test.each([LIST_ONLY, NO_MDTM])('a date in another zone that loses its time fetches nothing: %j', async (script) => {
  const server = await serve({}, {...script, dashA: 'ignored', row: rowAhead(true)})
  edit(server.root, 'one', new Date(Date.now() - 170 * 86_400_000).setUTCHours(22))
  await server.pull()
  server.options.row = rowAhead(false)
  expect(await server.pull()).toMatchObject({written: 0, unchanged: 1})
  expect(server.sent('RETR')).toHaveLength(1)
})

test('MDTM is asked only about files that the filters take', async () => {
  const server = await serve({'a.txt': '', 'b.iso': ''}, LIST_ONLY)
  await server.pull({exclude: ['*.iso']})
  expect(server.sent('MDTM').filter((line) => /txt|iso/.test(line))).toEqual(['MDTM /a.txt'])
})
