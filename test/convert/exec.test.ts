import path from 'node:path'
import {Readable} from 'node:stream'
import {text} from 'node:stream/consumers'
import {describe, expect, test} from 'vitest'
import {parseCommand, runProgram, type ProgramOptions} from '../../src/convert/exec.js'
import {runCli} from '../support/cli.js'
import {readTree, scratch, writeTree} from '../support/files.js'

const chunks = (count: number) => Readable.from(Array<Buffer>(count).fill(Buffer.alloc(2 ** 16, 'a')))
const run = (command: string, input: AsyncIterable<Uint8Array> = chunks(1), options?: ProgramOptions) =>
  text(runProgram(parseCommand(command), input, options))

describe('parseCommand', () => {
  test('splits as a shell does, and expands nothing', () => {
    expect(parseCommand(`echo "a b" 'c "d"' e\\ f $HOME * ; |`)).toEqual([
      'echo',
      'a b',
      'c "d"',
      'e f',
      '$HOME',
      '*',
      ';',
      '|',
    ])
  })

  test.each([
    ['', /needs a command/],
    ['echo "a', /unclosed quote/],
    ['no-such-program -x', /no program "no-such-program"/],
    ['/etc', /no program/],
  ])('refuses %j', (command, message) => expect(() => parseCommand(command)).toThrow(message))
})

describe('runProgram', () => {
  test('streams more than a pipe holds', async () => {
    expect(await run('tr a b', chunks(64))).toBe('b'.repeat(2 ** 22))
  })

  test('lets a program stop reading early', async () => {
    expect(await run('head -c 3', chunks(64))).toBe('aaa')
  })

  test.each([
    [`sh -c 'echo part; printf "went\\nwrong\\033" >&2; exit 3'`, 'sh exited with 3: went wrong'],
    [`sh -c 'kill -9 $$'`, 'sh was ended by SIGKILL'],
  ])('fails for %s', async (command, message) => {
    await expect(run(command)).rejects.toMatchObject({code: 'EXEC_FAILED', message})
  })

  test('fails if its input does, so that half a file is never taken for the whole', async () => {
    async function* broken() {
      yield Buffer.from('half')
      throw new Error('cut off')
    }
    await expect(run('cat', broken())).rejects.toThrow('cut off')
  })

  test('ends the program on an abort', async () => {
    await expect(run('sleep 600', chunks(64), {signal: AbortSignal.timeout(100)})).rejects.toMatchObject({
      code: 'INTERRUPTED',
    })
  })
})

describe('--exec', () => {
  test('passes a name in the environment, and never to a shell', async () => {
    const name = `-a $(touch x) '"; touch y.txt`
    const cwd = scratch({[`in/${name}`]: 'content'})
    const command = `sh -c 'printf "%s:" "$TREEFERRY_NAME"; cat'`
    expect(await runCli(['sync', 'in', 'out', '--exec', command], {cwd})).toMatchObject({code: 0})
    expect(Object.entries(readTree(cwd)).sort()).toEqual([
      [`in/${name}`, 'content'],
      [`out/${name}`, `${name}:content`],
    ])
  })

  test('a failure keeps the old output, and the other files are done', async () => {
    const cwd = scratch({'in/a': 'good 1\n', 'in/b': 'good 2\n'})
    const sync = () => runCli(['sync', 'in', 'out', '--json', '--exec', 'grep good'], {cwd})
    await sync()
    writeTree(cwd, {'in/a': 'bad\n', 'in/b': 'good again\n'})
    const {code, stdout} = await sync()
    expect([code, JSON.parse(stdout).errors]).toMatchObject([1, [{path: 'a', code: 'EXEC_FAILED'}]])
    expect(readTree(path.join(cwd, 'out'))).toEqual({a: 'good 1\n', b: 'good again\n'})
  })
})
