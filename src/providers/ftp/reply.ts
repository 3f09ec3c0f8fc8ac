import {TreeferryError} from '../../errors.js'

/** Text from a server is bytes, held as a Latin-1 string, so that no name is damaged on the way. */
export interface Reply {
  code: number
  /** Every line as it came, without the last line ending. */
  text: string
}

/** Room for a listing sent over the control connection. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024

/** Not basic-ftp's parser, which misreads a line that is split across packets and stops at 64 KiB. */
export class ReplyReader {
  private line = ''
  private lines = ''
  private openCode?: string

  /** The code of a reply of several lines that has begun. */
  get unfinished(): number | undefined {
    return this.openCode === undefined ? undefined : Number(this.openCode)
  }

  read(chunk: string): Reply[] {
    const replies: Reply[] = []
    let start = 0
    for (let end; (end = chunk.indexOf('\n', start) + 1) > 0; start = end) {
      const reply = this.take(this.line + chunk.slice(start, end))
      this.line = ''
      if (reply) replies.push(reply)
    }
    this.line += chunk.slice(start)
    if (this.lines.length + this.line.length > MAX_REPLY_BYTES) {
      throw new TreeferryError('LIMIT', 'a reply of the server is longer than 64 MiB')
    }
    return replies
  }

  private take(line: string): Reply | undefined {
    const [, code, mark] = /^([1-6]\d\d)([- \r\n])/.exec(line) ?? []
    if (this.openCode === undefined && code === undefined) return undefined
    this.lines += line
    this.openCode ??= code
    if (code !== this.openCode || mark === '-') return undefined
    const text = this.lines.replace(/\r?\n$/, '')
    this.lines = ''
    this.openCode = undefined
    return {code: Number(code), text}
  }
}

export function succeeded({code}: Reply): boolean {
  return code >= 200 && code < 300
}

/** The server lacks the command itself, whatever its argument. */
export function isUnsupported({code}: Reply): boolean {
  return code === 500 || code === 502 || code === 504 || code === 202
}

/** What follows the code on the last line. */
export function valueOf({text}: Reply): string {
  return text.slice(text.lastIndexOf('\n') + 5)
}

/** The lines between the first and the last, with their endings. */
export function bodyOf({text}: Reply): string {
  return text.slice(text.indexOf('\n') + 1, text.lastIndexOf('\n') + 1)
}

/** The directory in an answer to PWD. */
export function directoryIn(reply: Reply): string | undefined {
  if (reply.code !== 257) return undefined
  // The second form is that of servers that do not double the quotes in a name.
  const quoted = /"((?:[^"]|"")*)"(?=$|[ .])(?!.*")/.exec(reply.text.replace(/^[^"]*/, ''))
  if (quoted?.index === 0) return quoted[1]!.replaceAll('""', '"')
  return /"(.*)"/.exec(reply.text)?.[1] ?? /^\/[^ ]*/.exec(valueOf(reply))?.[0]
}
