import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {list, type ListOptions} from '../../src/index.js'
import {remote, trees} from '../engine/support.js'
import {runCli} from '../support/cli.js'

const FILES = {'a.TXT': '1', 'café.log': '22', 'd/b.txt': '333', 'd/e/c.log': '4444'}

const taken = async (src: string, options: ListOptions) =>
  (await list(src, options)).entries.map(({path}) => path).join(' ')

test.for<[ListOptions, string]>([
  [{include: ['*.txt']}, 'a.TXT d/b.txt'],
  [{include: ['*.txt'], caseSensitive: true}, 'd/b.txt'],
  [{include: ['e/']}, 'd/e/c.log'],
  [{include: ['d'], exclude: ['*.log']}, 'd/b.txt'],
  [{exclude: ['*.log', '!c.log']}, 'a.TXT d/b.txt d/e/c.log'],
  [{exclude: ['/*.log', 'd/**/*.txt']}, 'a.TXT d/e/c.log'],
  [{match: '^d/.*log$'}, 'd/e/c.log'],
  [{minDepth: 2, maxDepth: 2}, 'd/b.txt'],
  [{minSize: 2, maxSize: 3}, 'café.log d/b.txt'],
  [{olderThan: new Date(2000, 0)}, 'a.TXT'],
  [{newerThan: new Date(2000, 0)}, 'café.log d/b.txt d/e/c.log'],
])('%o takes %s', async ([options, expected]) => {
  const {src} = trees(FILES)
  fs.utimesSync(path.join(src, 'a.TXT'), 5, 5)
  expect(await taken(src, options)).toBe(expected)
})

test('an excluded directory is never listed', async () => {
  const listed: string[] = []
  await list(
    remote(trees(FILES).src, (real) => ({list: (dir) => (listed.push(dir), real.list(dir))})),
    {exclude: ['e/']},
  )
  expect(listed).toEqual(['', 'd'])
})

test('a run that matches nothing says why', async () => {
  expect((await list(trees(FILES).src, {include: ['*.mov']})).notes).toEqual([
    'Nothing matched. Left out: 4 by --include.',
  ])
})

test.for<ListOptions>([{match: '*.html'}, {exclude: ['[a']}, {filesFrom: 'no-such-list'}, {minSize: 2, maxSize: 1}])(
  '%o is refused',
  (options) => expect(list(trees(FILES).src, options)).rejects.toMatchObject({code: 'USAGE'}),
)

const SAVED_AS: Record<string, (lines: string[], root: string) => Buffer> = {
  'UTF-8': (lines) => Buffer.from(lines.join('\n')),
  'a BOM and CRLF': (lines) => Buffer.from(`\ufeff${lines.join('\r\n\r\n')}\r\n`),
  'lone CR': (lines) => Buffer.from(lines.join('\r')),
  'UTF-16': (lines) => Buffer.from(`\ufeff${lines.join('\r\n')}`, 'utf16le'),
  'big-endian UTF-16 with no BOM': (lines) => Buffer.from(lines.join('\n'), 'utf16le').swap16(),
  'windows-1252': (lines) => Buffer.from(lines.join('\n'), 'latin1'),
  'decomposed accents': (lines) => Buffer.from(lines.join('\n').normalize('NFD')),
  './ prefixes and NULs': (lines) => Buffer.from(lines.map((line) => `./${line}\0`).join('')),
  'absolute paths': (lines, root) => Buffer.from(lines.map((line) => `${root}/${line}\n`).join('')),
}

test.for(Object.keys(SAVED_AS))('lists and ignore files saved with %s', async (form) => {
  const {src, root} = trees(FILES)
  const file = path.join(root, 'list')
  fs.writeFileSync(file, SAVED_AS[form](['café.log', 'd/e'], src))
  expect(await taken(src, {filesFrom: file})).toBe('café.log d/e/c.log')
  expect(await taken(src, {ignoreFile: [file]})).toBe('a.TXT d/b.txt')
  fs.renameSync(file, path.join(src, '.treeferryignore'))
  expect(await taken(src, {})).toBe('.treeferryignore a.TXT d/b.txt')
})

test('a list comes from standard input, and a line that names nothing is reported', async () => {
  const run = await runCli(['ls', trees(FILES).src, '--files-from', '-'], {input: 'd/b.txt\n../outside\n'})
  expect(run).toMatchObject({code: 1, stdout: 'd/b.txt\n', stderr: expect.stringContaining('line 2')})
})
