import {once} from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import {describe, expect, test} from 'vitest'
import {runCli, startCli} from '../support/cli.js'
import {readTree, scratch} from '../support/files.js'
import {hasTerminal, hookOffering, inTerminal, withPlugins} from './support.js'

const large = {'src/large': Buffer.alloc(2 ** 20)}
const asksPassword = hookOffering('ask', {
  open: `content = (await context.login({user: 'me', host: 'test', prompt: true})).password ?? 'not asked'`,
})

test.each(['SIGINT', 'SIGTERM'] as const)('%s stops a run, with exit 130 and one JSON object', async (signal) => {
  const open = `context.note('waiting')
    await new Promise((resolve) => context.signal.addEventListener('abort', resolve) ?? setInterval(() => {}, 1000))`
  const env = withPlugins({mine: hookOffering('slow', {open})})
  const {child, finished} = startCli(['sync', 'slow:', 'out', '--json'], {cwd: scratch(), env})
  await once(child.stderr, 'data')
  child.kill(signal)
  const {code, stdout} = await finished
  expect(code).toBe(130)
  expect(JSON.parse(stdout)).toMatchObject({written: 0, failed: 0, errors: [{code: 'INTERRUPTED'}]})
})

test('a second Ctrl-C does not wait for the run to stop', async () => {
  const open = `context.note('stuck'); await new Promise(() => setInterval(() => {}, 1000))`
  const env = withPlugins({mine: hookOffering('stuck', {open})})
  const {child, finished} = startCli(['sync', 'stuck:', 'out'], {cwd: scratch(), env})
  await once(child.stderr, 'data')
  const impatience = setInterval(() => child.kill('SIGINT'), 50)
  const {code, stderr} = await finished.finally(() => clearInterval(impatience))
  expect({code, stderr}).toEqual({code: 130, stderr: 'Note: stuck\n'})
})

test('off a terminal, progress is a plain line', async () => {
  const {child, finished} = startCli(['sync', 'src', 'out', '--bwlimit', '10K'], {cwd: scratch(large)})
  const [line] = await once(child.stderr, 'data')
  child.kill('SIGINT')
  expect(line).toMatch(/^[A-Z][ -~]+ files?\b[ -~]*\n$/)
  expect((await finished).code).toBe(130)
})

test('off a terminal, nobody is asked', async () => {
  const cwd = scratch()
  await runCli(['sync', 'ask:', 'out'], {cwd, env: withPlugins({asksPassword}), input: 'typed\n'})
  expect(readTree(path.join(cwd, 'out'))).toEqual({'file.txt': 'not asked'})
})

describe.skipIf(!hasTerminal)('on a terminal', () => {
  test('progress is one line, gone at the end, and Ctrl-C leaves no half file', async () => {
    const cwd = scratch(large)
    const terminal = inTerminal('sync src out --bwlimit 20K', {cwd, env: {NO_COLOR: '1'}})
    await terminal.shows(' left')
    terminal.type('\x03')
    const {code, output} = await terminal.finished
    expect(code).toBe(130)
    expect(output).toMatch(/^[^\n\x1b]+\r +\rError: interrupted\r\n$/)
    expect(fs.existsSync(path.join(cwd, 'out/large'))).toBe(false)
  })

  test('errors are coloured', async () => {
    expect((await inTerminal('ls', {cwd: scratch()}).finished).output).toContain('\x1b[31mError:')
  })

  test('long messages break between words', async () => {
    const {output} = await inTerminal('ls . --newer-than soon', {cwd: scratch(), env: {NO_COLOR: '1'}}).finished
    expect(output.split('\r\n')).toEqual([
      'Error: --newer-than "soon": expected a date such as 2024-01-31 or',
      '  2024-01-31T18:00, or an age such as 30m, 12h, 7d, 2w, 6mo or 1y',
      '',
    ])
  })

  test('a password is asked for unseen, and progress waits for it', async () => {
    const cwd = scratch()
    const terminal = inTerminal('sync ask: out', {cwd, env: withPlugins({asksPassword})})
    await terminal.shows('me@test')
    await new Promise((resolve) => setTimeout(resolve, 600))
    terminal.type('s3crex\x7ft é\r')
    const {code, output} = await terminal.finished
    expect(code).toBe(0)
    expect(output).toMatch(/me@test: \r\n/)
    expect(output).not.toContain('s3cre')
    expect(readTree(path.join(cwd, 'out'))).toEqual({'file.txt': 's3cret é'})
  })

  test('Ctrl-C at a prompt exits 130', async () => {
    const terminal = inTerminal('ls ask:', {cwd: scratch(), env: withPlugins({asksPassword})})
    await terminal.shows('me@test')
    terminal.type('\x03')
    expect((await terminal.finished).code).toBe(130)
  })
})
