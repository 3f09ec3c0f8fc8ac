import fc from 'fast-check'
import {describe, expect, test} from 'vitest'
import {directoryIn, ReplyReader} from '../../src/providers/ftp/reply.js'
import {parseTimestamp} from '../../src/providers/ftp/rows/dates.js'
import {type ListingVerb, parseListing} from '../../src/providers/ftp/rows/index.js'

const NOW = Date.UTC(2024, 5, 15, 12)
const SEEDED = {seed: 959, numRuns: 1500}
const bytes = (text: string) => Buffer.from(text).toString('latin1')
const at = (time: string) => Date.parse(`${time}Z`)

function rowOf(line: string, verb: ListingVerb = 'LIST') {
  const {rows, unread} = parseListing(`${line}\r\n`, verb, NOW)
  expect(unread).toEqual([])
  expect(rows).toHaveLength(1)
  return rows[0]
}

describe('a row for the file "a b" of 1024 bytes', () => {
  test.each([
    ['-rw-r--r--. 1 u g 1024 Mar  4 05:06 a b', '2024-03-04T05:06'],
    ['-rw-r--r--@ 1 u g 1024 Dec  4 05:06 a b', '2023-12-04T05:06'],
    ['-rw-r--r--+ 1 Domain Users Domain Users 1024 Mar  4  2020 a b', '2020-03-04T00:00'],
    ['-rw-r--r--. 1 u g system_u:object_r:public_content_t:s0 1024 Mar  4  2020 a b', '2020-03-04T00:00'],
    ['-rw-r--r--123 u g 1024 Mar  4  2020 a b', '2020-03-04T00:00'],
    ['-rw-r--r-- 1 u 1,024 Mar  4 05:06:07 a b', '2024-03-04T05:06:07'],
    ['-rw-r--r-- 1 u g 1024 Mar  4 05:06:07 2020 a b', '2020-03-04T05:06:07'],
    ['-rw-r--r-- 1 u g 1024 janv.  4 05:06 a b', '2024-01-04T05:06'],
    ['-rw-r--r-- 1 u g 1024  4 août   2020 a b', '2020-08-04T00:00'],
    ['-rw-r--r-- 1 u g 1024  4. Mär 2020 a b', '2020-03-04T00:00'],
    ['-rw-r--r-- 1 u g 1024  8月  4 05:06 a b', '2023-08-04T05:06'],
    ['-rw-r--r-- 1 u g 1024 12月 4日  2020年 a b', '2020-12-04T00:00'],
    ['-rw-r--r-- 1 u g 1024 2020-03-04 05:06 a b', '2020-03-04T05:06'],
    ['-rw-r--r-- 1 u g 1024 2020-03-04 05:06:07.123456789 +0130 a b', '2020-03-04T03:36:07'],
    ['-rw-r--r-- 1 u g 1024 2020-03-04  a b', '2020-03-04T00:00'],
    ['-rw-r--r-- 1 u g 1024 03-04 05:06 a b', '2024-03-04T05:06'],
    ['-rw-r--r-- 1 jan 10 1024 Mar  4  2020 a b', '2020-03-04T00:00'],
    ['- [RWCEAFMS] admin 1024 Mar 04  2020 a b', '2020-03-04T00:00'],
    ['03-04-20  12:06AM                 1024 a b', '2020-03-04T00:06'],
    ['03-04-1999  10:06 PM             1,024 a b', '1999-03-04T22:06'],
    ['04.03.2020  17:06                1.024 a b', '2020-03-04T17:06'],
    ['2020-03-04  17:06                 1024 a b', '2020-03-04T17:06'],
    ['+i8388621.48594,m825718503,r,s1024,\ta b', '1996-03-01T22:15:03'],
    ['Type=File;SIZE=1024;Modify=20200304050607.5; a b', '2020-03-04T05:06:07.500'],
    ['type=file;size=1024;modify=20200304050607 a b', '2020-03-04T05:06:07'],
    ['type=file;UNIX.groupname=Domain Users;size=1024;modify=20200304050607; a b', '2020-03-04T05:06:07'],
  ])('%s', (line, time) => {
    expect(rowOf(bytes(line))).toMatchObject({name: 'a b', type: 'file', size: 1024, mtime: at(time)})
  })
})

test.each([
  ['-rw-r--r-- 1 0 0 5 Jan 12 2020 7 Feb 02 2021 x', {name: '7 Feb 02 2021 x', size: 5}],
  ['-rw-r--r-- 1 10 staff 2048 Jan 12  2020 x', {name: 'x', size: 2048}],
  ['-rw-r--r-- 1 jan 10 2048 Jan 12  2020 x', {name: 'x', size: 2048}],
  ['-rw-r--r-- 1 u g 5 Jan 12  2020  x ', {name: ' x ', otherReadings: [{name: 'x '}]}],
  ['-rw-r--r-- 1 u g 5 Jan 12  2020 a -> b', {name: 'a -> b', type: 'file'}],
  ['-rw-r--r-- 1 u g 1.5K Jan 12  2020 x', {name: 'x', size: undefined}],
  ['-rw-r--r-- 1 u g 5 Xyzzy 12  2020 x', {name: 'x', otherReadings: []}],
  ['-rwsr-x--T 1 u g 5 Jan 12  2020 x', {mode: 0o750}],
  ['lrwxrwxrwx 1 u g 1 Jan 12  2020 a -> b -> c', {name: 'a -> b', target: 'c', type: 'link'}],
  ['lrwxrwxrwx 1 u g 6 Jan 12  2020 a -> b -> c', {name: 'a', target: 'b -> c'}],
  ['crw-rw-rw- 1 u g 1,   3 Jan 12  2020 null', {name: 'null', type: 'other'}],
  ['03-04-20  12:06AM       <DIR>           x', {name: ' x', type: 'directory'}],
  ['03-04-20  12:06AM <DIR> x', {name: 'x', type: 'directory'}],
  ['03/04/2020  12:06 AM    <JUNCTION>     x [C:\\y]', {name: 'x', type: 'link'}],
  ['+i1.2,m825718503,/,\tx', {name: 'x', type: 'directory'}],
  ['TYPE=Dir;modify=nonsense; x; y=z; w', {name: 'x; y=z; w', type: 'directory'}],
  ['type=CDIR; /pub', {name: '.'}],
  ['type=file;  x', {name: ' x', size: undefined}],
  ['type=OS.unix=slink:a b;size=3; x', {name: 'x', type: 'link', target: 'a b'}],
  ['type=OS.unix=slink;size=3; x', {name: 'x', type: 'link', target: undefined}],
  ['type=OS.unix=chr-1/3; x', {type: 'other'}],
  ['type=novel; x', {name: 'x', type: undefined}],
])('%s', (line, expected) => {
  expect(rowOf(line)).toMatchObject(expected)
})

test('a date keeps its meaning when it loses its time, and across the new year', () => {
  const recent = parseListing('-rw-r--r-- 1 u g 1 Dec 31 23:30 x', 'LIST', at('2024-01-01T00:10')).rows[0]
  expect(recent).toMatchObject({mtime: at('2023-12-31T23:30'), mtimePrecision: 60_000})
  const ahead = parseListing('-rw-r--r-- 1 u g 1 Jan  1 09:30 x', 'LIST', at('2023-12-31T20:00')).rows[0]
  expect(ahead.mtime).toBe(at('2024-01-01T09:30'))
  expect(rowOf('-rw-r--r-- 1 u g 1 Dec 31  2023 x')).toMatchObject({
    mtime: at('2023-12-31T00:00'),
    mtimePrecision: 86_400_000,
  })
})

test.each([
  ['20200304050607', at('2020-03-04T05:06:07')],
  ['20200304050607.123456', at('2020-03-04T05:06:07.123')],
  ['191000304050607', at('2000-03-04T05:06:07')],
  ['19100304050607', at('1910-03-04T05:06:07')],
  ['20200231050607', undefined],
  ['00000000000000', undefined],
])('the timestamp %s', (text, mtime) => {
  expect(parseTimestamp(text).mtime).toBe(mtime)
})

test.each([
  ['257 "/a ""b""" is the directory', '/a "b"'],
  ['257 "/a "b" c" is the directory', '/a "b" c'],
  ['257 "DISK:[A]"', 'DISK:[A]'],
  ['257 /pub is the directory', '/pub'],
])('PWD answered with %s', (text, dir) => {
  expect(directoryIn({code: 257, text})).toBe(dir)
})

test.each(['\r\n', '\n', '\r'])('rows may end in %j', (ending) => {
  const text = ['total 1', '-rw-r--r-- 1 u g 1 Jan 1  2020 a', '-rw-r--r-- 1 u g 1 Jan 1  2020 b', ''].join(ending)
  expect(parseListing(text, 'LIST').rows.map(({name}) => name)).toEqual(['a', 'b'])
})

describe('fuzzing', () => {
  const pieces = [
    ' ',
    '  ',
    ' -> ',
    'Jan',
    '12',
    '2020',
    '12:30',
    ';',
    '=',
    '<DIR>',
    '\t',
    '?',
    'total ',
    '\xa0',
    '\xff',
    '\x85',
    'x',
    '-',
  ]
  const byte = fc.integer({min: 1, max: 255}).map((code) => String.fromCharCode(code).replace(/[\r\n/]/, '_'))
  const name = fc
    .array(fc.oneof(fc.constantFrom(...pieces), byte), {minLength: 1, maxLength: 8})
    .map((parts) => parts.join(''))
  const size = fc.oneof(fc.nat(31), fc.integer({min: 1990, max: 2030}), fc.maxSafeNat())
  const owner = fc.constantFrom('ftp ftp', '0 0', '10 jan', 'root', 'may 12')
  const formats: ((name: string, size: number, owner: string) => string)[] = [
    (name, size, owner) => `-rw-r--r--   1 ${owner} ${size} Mar  4 05:06 ${name}`,
    (name, size, owner) => `-rw-r--r-- 1 ${owner} ${size} Mar 4 2020 ${name}`,
    (name, size, owner) => `-rw-r--r--. 1 ${owner} ${size} 2020-03-04 05:06 ${name}`,
    (name, size) => `03-04-20  05:06AM ${String(size).padStart(20)} ${name}`,
    (name, size) => `+r,s${size},\t${name}`,
    (name, size) => `type=file;size=${size}; ${name}`,
  ]

  test('any name is read back, or is among the readings of a row that is marked as a guess', () => {
    const check = (format: (typeof formats)[0], name: string, size: number, owner: string) => {
      const row = rowOf(format(name, size, owner))
      expect([row, ...(row.otherReadings ?? [])].map((reading) => reading.name)).toContain(name)
      expect(row).toMatchObject({type: 'file', size})
    }
    fc.assert(fc.property(fc.constantFrom(...formats), name, size, owner, check), SEEDED)
  })

  test('no damaged row is dropped, and none gives an impossible fact', () => {
    const check = (format: (typeof formats)[0], noise: string, from: number, length: number) => {
      const line = format('the name', 12, 'u g')
      const damaged = `${line.slice(0, from)}${noise}${line.slice(from + length)} end`
      const {rows, unread, complaints} = parseListing(`${damaged}\r\n${line}\r\n`, 'LIST', NOW)
      expect(rows.length + unread.length + complaints.length).toBe(2)
      expect(rows.at(-1)).toMatchObject({name: 'the name', size: 12})
      const {name, size = 0, mtime = 0} = rows[0]
      expect([name !== '', Number.isSafeInteger(size), Number.isSafeInteger(mtime)]).toEqual([true, true, true])
    }
    fc.assert(fc.property(fc.constantFrom(...formats), name, fc.nat(50), fc.nat(10), check), SEEDED)
  })

  test('long runs of one piece end, whatever the format', () => {
    for (const start of [
      '',
      '-rw-r--r-- ',
      'lrwxrwxrwx 1 u g 1 Jan 1 2020 ',
      'a=',
      'type=OS.unix=slink:',
      '+',
      '1-1-20 1:00',
      'A;1',
    ]) {
      for (const piece of [...pieces, '1', 'a=b;', 'a=b ', 'unix.owner=a b;', '1 ', ' [']) {
        const {rows, unread} = parseListing(`${start}${piece.repeat(3000 / piece.length)}!`, 'LIST', NOW)
        expect(rows.length + unread.length).toBe(1)
      }
    }
  })

  test('replies are the same wherever packets split them', () => {
    const text = '213 12345\r\n211-a\r\n200 inside\r\n 211 b\r\n211 End\r\n200\r\n150 x\n'
    const check = (cuts: number[]) => {
      const reader = new ReplyReader()
      const replies = [0, ...cuts.sort((a, b) => a - b)].flatMap((from, n) => reader.read(text.slice(from, cuts[n])))
      expect(replies.map(({text}) => text)).toEqual([
        '213 12345',
        '211-a\r\n200 inside\r\n 211 b\r\n211 End',
        '200',
        '150 x',
      ])
    }
    fc.assert(fc.property(fc.array(fc.nat(text.length)), check), {...SEEDED, numRuns: 300})
  })
})
