import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {dupes, list} from '../../src/index.js'
import {failure, remote, trees} from './support.js'

test('a listing has a directory’s files first, each level in natural order', async () => {
  const {src} = trees({z: '', 'a10/f': '', 'a2/f10': '', 'a2/f2': '', 'a2/F3': '', 'a2/e/x': ''})
  expect((await list(src)).entries.map(({path}) => path)).toEqual(['z', 'a2/f2', 'a2/F3', 'a2/f10', 'a2/e/x', 'a10/f'])
})

test('a summary counts files and bytes per directory at one depth', async () => {
  const {src} = trees({top: '1', 'a/x': '22', 'a/b/y': '333', 'a/b/c/z': '4444', 'a-b/x': '', 'empty/': ''})
  const rows = async (summary: number) =>
    (await list(src, {summary})).summary!.map((row) => Object.values(row).join(' '))
  expect(await rows(0)).toEqual(['. 5 10'])
  expect(await rows(1)).toEqual(['. 1 1', 'a 3 9', 'a-b 1 0', 'empty 0 0'])
  expect(await rows(2)).toEqual(['. 1 1', 'a 1 2', 'a/b 2 7', 'a-b 1 0'])
})

test('duplicates are found by content, reading only files whose sizes match', async () => {
  const {src} = trees({a: 'same', 'd/b': 'same', 'd/c': 'same', near: 'sane', lone: 'unique size', e1: '', e2: ''})
  fs.symlinkSync('lone', path.join(src, 'link'))
  const read: string[] = []
  const source = remote(src, (real) => ({read: (file, options) => (read.push(file.path), real.read(file, options))}))
  expect(await dupes(source)).toMatchObject({groups: [{paths: ['a', 'd/b', 'd/c'], size: 4, wasted: 8}], wasted: 8})
  expect(read.sort()).toEqual(['a', 'd/b', 'd/c', 'near'])
})

test('sources that overlap make no file its own duplicate', async () => {
  const {src} = trees({'d/a': 'a'})
  expect((await dupes([src, path.join(src, 'd')])).groups).toEqual([])
})

test('equal directories match whatever their names, and only the topmost is reported', async () => {
  const {src} = trees({
    'one/x': 'x',
    'one/sub/y': 'yy',
    'two/renamed': 'x',
    'two/other/z': 'yy',
    'two/empty/': '',
    'three/y': 'yy',
    'near/x': 'x',
    'near/sub/y': 'yz',
  })
  expect(await dupes(src, {dirs: true})).toMatchObject({
    groups: [
      {paths: ['one', 'two'], size: 3, wasted: 3},
      {paths: ['one/sub', 'three'], size: 2, wasted: 2},
    ],
    wasted: 5,
  })
})

test('a directory that could not be read in full equals none', async () => {
  const {src} = trees({'one/x': 'x', 'two/x': 'x', 'two/closed/y': 'y'})
  const source = remote(src, (real) => ({
    list: (dir) => (dir === 'two/closed' ? Promise.reject(failure('EACCES')) : real.list(dir)),
  }))
  expect(await dupes(source, {dirs: true})).toMatchObject({groups: [], errors: [{code: 'DENIED'}]})
})
