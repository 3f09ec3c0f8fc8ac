import type {Stats} from 'node:fs'

export interface Listed {
  name: string
  path: string
  stats: Stats
  target?: string
}

const HALF_A_YEAR = 182 * 86_400_000

export function timestamp(date: Date): string {
  return date.toISOString().replace(/\D/g, '').slice(0, 14)
}

export function unixRow({name, stats, target}: Listed): string {
  const type = stats.isDirectory() ? 'd' : stats.isSymbolicLink() ? 'l' : stats.isFile() ? '-' : 'p'
  const permissions = [...'rwxrwxrwx'].map((letter, n) => (stats.mode & (0o400 >> n) ? letter : '-')).join('')
  const [, day, month, year, time = ''] = stats.mtime.toUTCString().split(' ')
  const age = Date.now() - stats.mtimeMs
  const date = `${month} ${day} ${age > -60_000 && age < HALF_A_YEAR ? time.slice(0, 5) : ` ${year}`}`
  const size = String(stats.size).padStart(12)
  return `${type}${permissions}    1 ftp      ftp  ${size} ${date} ${name}${target ? ` -> ${target}` : ''}`
}

export function mlsdRow({name, stats, target}: Listed): string {
  const type = stats.isDirectory()
    ? 'dir'
    : stats.isFile()
      ? 'file'
      : target
        ? `OS.unix=slink:${target}`
        : 'OS.unix=fifo'
  const mode = (stats.mode & 0o777).toString(8).padStart(4, '0')
  const kind = name === '.' ? 'cdir' : name === '..' ? 'pdir' : type
  return `type=${kind};size=${stats.size};modify=${timestamp(stats.mtime)};UNIX.mode=${mode};unique=${stats.ino}; ${name}`
}
