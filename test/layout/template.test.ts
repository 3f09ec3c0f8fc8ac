import {expect, test} from 'vitest'
import {Layout} from '../../src/layout/layout.js'
import {portableName} from '../../src/layout/safe-names.js'

function place(layout: string, path = 'a/b/c/page.html', match?: RegExp) {
  const file = {path, page: path.includes('.htm'), mtime: Date.UTC(2006, 0, 31, 23, 59), source: {name: 'site'}}
  return new Layout({layout, convert: 'text'}, match).pathFor(file)
}

test.for([
  ['{path}', 'a/b/c/page.txt'],
  ['{dir}', 'a/b/c'],
  ['{top}-{parent}-{name}', 'a-c-page.txt'],
  ['{stem}-{ext}', 'page-.txt'],
  ['{dir[1]}{dir[-2]}', 'bb'],
  ['{dir[1:]}', 'b/c'],
  ['{dir[:-1]}', 'a/b'],
  ['{dir[7]}/{name}', 'page.txt'],
  ['{source}/{mtime:YYYY-MM-DD}', 'site/2006-01-31'],
  ['{original}', 'a/b/c/page.html'],
  ['{path|replace("/","}|")|upper}', 'A}|B}|C}|PAGE.TXT'],
  ['{name|replace("page","$&")}', '$&.txt'],
  [String.raw`{name|sub("(\\w+)\\.(\\w+)","$2.$1")}`, 'txt.page'],
])('%s gives %s', ([layout, expected]) => expect(place(layout)).toBe(expected))

test('a file in the root has its source for top and parent', () => {
  expect(place('{top}/{parent}/{dir}/{name}', 'x.bin')).toBe('site/site/x.bin')
})

test('groups of --match are fields, by number and by name', () => {
  expect(place('{2}/{year}', '2006-05.log', /(?<year>\d+)-(\d+)/)).toBe('05/2006')
})

test.for([
  ['p.HTM', 'p.txt'],
  ['p.html?x=1', 'p?x=1.txt'],
  ['p.html.1', 'p.1.txt'],
])('the page %s becomes %s', ([path, expected]) => {
  expect(new Layout({convert: 'text'}).pathFor({path, page: true, source: {name: ''}})).toBe(expected)
})

test.for([
  ['{nmae}', /\{nmae\}[^]*\^[^]*name/],
  ['{name|lowr}', /lower/],
  ['{name', /never closed/],
  ['{1}', /--match/],
  ['{name|replace("a")}', /replace/],
  ['{name|sub("(","")}', /\^/],
  ['bytop', /by-top/],
  ['{top}/', /\{top\}\/\{name\}/],
] as const)('%s is refused, with help', ([layout, help]) => {
  expect(() => place(layout)).toThrow(expect.objectContaining({code: 'USAGE'}))
  try {
    place(layout)
  } catch (error) {
    expect(`${error.message}\n${error.hint}`).toMatch(help)
  }
})

test('over-long names are shortened, stably and uniquely', () => {
  const long = (end: string) => place('{path|replace("/","_")}', `${'é'.repeat(100)}/${'é'.repeat(100)}${end}.html`)
  expect(Buffer.byteLength(long('1'))).toBeLessThanOrEqual(255)
  expect(long('1')).toMatch(/^é+_é+~[\da-f]{8}\.txt$/)
  expect(new Set([long('1'), long('1'), long('2')]).size).toBe(2)
})

test.for([
  ['a:b?.txt', 'a_b_.txt'],
  ['CON.txt', 'CON_.txt'],
  ['console', 'console'],
  ['ends.', 'ends_'],
  ['tab\t', 'tab_'],
])('%s is %s on Windows', ([name, expected]) => expect(portableName(name)).toBe(expected))
