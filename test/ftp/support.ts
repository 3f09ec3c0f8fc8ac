import {onTestFinished} from 'vitest'
import {type ConnectOptions, type FileEntry, type Provider, sync, type SyncOptions} from '../../src/index.js'
import {openFtp} from '../../src/providers/ftp/index.js'
import {openContext} from '../support/context.js'
import {readTree, scratch} from '../support/files.js'
import {type FtpCommand, type FtpServerOptions, startFtpServer} from '../support/ftp-server.js'

export const TREE = {'a.txt': 'one', '.hidden': 'dot', 'dir.html/no-extension': 'two', 'dir.html/deep/c.txt': 'three'}

export const LIST_ONLY = {without: ['MLSD', 'MLST', 'STAT']}
export const WITH_STAT = {without: ['MLSD', 'MLST']}
export const NLST_ONLY = {without: ['MLSD', 'MLST', 'STAT', 'LIST']}

export type Script = Partial<FtpServerOptions>

/** A server over `files`, and a directory to pull them into. Both go when the test ends. */
export async function serve(files: Record<string, string | Uint8Array>, script: Script = {}) {
  const root = scratch(files)
  const server = await startFtpServer({root, ...script})
  onTestFinished(server.close)
  const out = scratch()
  return {
    ...server,
    root,
    out,
    /** The commands received with this verb. */
    sent: (verb: string) => server.log.filter((line) => line.split(' ')[0] === verb),
    /** Also gives the files as they then are, and each error as "CODE path". */
    async pull(options: SyncOptions = {}, from = '') {
      const result = await sync(server.url + from, out, options)
      const failures = result.errors.map(({code, path}) => `${code} ${path}`).sort()
      return {...result, failures, files: readTree(out)}
    },
  }
}

export async function open(url: string, options: ConnectOptions = {}): Promise<Provider> {
  const provider = await openFtp(url, openContext({options}))
  onTestFinished(() => provider.close())
  return provider
}

export async function download(provider: Provider, file: Omit<FileEntry, 'type'>, offset = 0): Promise<Buffer> {
  const chunks = []
  for await (const chunk of provider.read({type: 'file', ...file}, {offset})) chunks.push(chunk)
  return Buffer.concat(chunks)
}

/** Gives `value` for the first `count` commands with this verb. */
export function first<T>(count: number, verb: string, value: T): (command: FtpCommand) => T | undefined {
  return (command) => (command.verb === verb && count-- > 0 ? value : undefined)
}

/** Answers a listing command in `dir` with this text and closing reply. */
export function listing(verb: string, dir: string, text: string, closing?: string): FtpServerOptions['onCommand'] {
  return async ({verb: asked, session}) => {
    if (asked !== verb || session.cwd !== dir) return
    const usual = await session.send(text)
    return closing ?? usual
  }
}

export function numbered(count: number, content = (n: number) => `file ${n}`): Record<string, string> {
  return Object.fromEntries(Array.from({length: count}, (_, n) => [`d${n % 3}/${n}.txt`, content(n)]))
}
