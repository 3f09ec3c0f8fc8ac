import path from 'node:path'
import {copyOf} from './checks.js'
import type {Lab} from './lab.js'
import type {Contender} from './race.js'
import {repository} from './workspace.js'

export const CLI = [process.execPath, path.join(repository, 'bin/run.js')]

/** How each client names a source and logs in to it. */
export interface Source {
  treeferry: string[]
  rclone: string[]
  /** Commands that leave lftp in the source's directory. */
  lftp?: string
  rsync?: string[]
}

export function local(dir: string): Source {
  return {treeferry: [dir], rclone: [dir], rsync: [`${dir}/`]}
}

export function sftp({SFTP, LAB_KEY, LAB_KNOWN_HOSTS}: Lab): Source {
  const {username, hostname, port, pathname} = new URL(SFTP)
  const ssh = `ssh -F none -i ${LAB_KEY} -o UserKnownHostsFile=${LAB_KNOWN_HOSTS}`
  const login = `host=${hostname},port=${port},user=${username},key_file=${LAB_KEY},known_hosts_file=${LAB_KNOWN_HOSTS}`
  return {
    treeferry: ['--identity', LAB_KEY, '--known-hosts', LAB_KNOWN_HOSTS, SFTP],
    rclone: [`:sftp,${login}:${pathname}`],
    lftp: `set sftp:connect-program "${ssh}"; open -u ${username}, ${SFTP}`,
    rsync: ['-e', `${ssh} -p ${port}`, `${username}@${hostname}:${pathname}/`],
  }
}

export function ftp({VSFTPD}: Lab): Source {
  const {hostname, port} = new URL(VSFTPD)
  // rclone takes a password only in its obscured form; this is the empty one.
  const login = `host=${hostname},port=${port},user=anonymous,pass=AAAAAAAAAAAAAAAAAAAAAA`
  return {treeferry: [VSFTPD], rclone: [`:ftp,${login}:`], lftp: `open ${VSFTPD}`}
}

export function http({HTTP}: Lab): Source {
  return {treeferry: [`${HTTP}/`], rclone: ['--http-url', HTTP, ':http:'], lftp: `open ${HTTP}/`}
}

/** A contender named by the words of its command. */
function contender(words: string, command: (words: string[], out: string) => string[]): Contender {
  return {name: `\`${words}\``, command: (out) => command(words.split(' '), out)}
}

export function treeferry(source: Source, words = 'sync'): Contender {
  return contender(`treeferry ${words}`, ([, ...args], out) => [...CLI, ...args, ...source.treeferry, out])
}

export function rclone(source: Source, flags = ''): Contender {
  return contender(`rclone copy ${flags}`.trim(), (words, out) => [...words, ...source.rclone, out])
}

export function lftp(source: Source, flags = ''): Contender {
  return contender(`lftp mirror ${flags}`.trim(), ([, ...mirror], out) => [
    'lftp',
    '-c',
    `${source.lftp}; ${mirror.join(' ')} . "${out}"`,
  ])
}

export function rsync(source: Source): Contender {
  return contender('rsync -a', (words, out) => [...words, ...source.rsync!, out])
}

/** `dir` is what `url` serves. wget saves the listings too. */
export function wget(url: string, dir: string): Contender {
  return {
    ...contender('wget -m', (words, out) => [...words, '-q', '-nH', '-P', out, `${url}/`]),
    check: copyOf(dir, /(?:^|\/)(?:index\.html|\.listing)$/),
  }
}
