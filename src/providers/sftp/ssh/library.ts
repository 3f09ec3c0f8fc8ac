import {createRequire} from 'node:module'
import type * as Ssh2 from 'ssh2'
import type SftpClient from 'ssh2-sftp-client'

// These take as long to load as a TCP handshake takes, so they are loaded during it and not by `import`.
const require = createRequire(import.meta.url)

export function ssh2(): typeof Ssh2 {
  return require('ssh2') as typeof Ssh2
}

/** The package's types leave out the ssh2 client inside. */
export function newSftpClient(): SftpClient & {client: Ssh2.Client} {
  const Client = require('ssh2-sftp-client') as typeof SftpClient
  // Without callbacks of ours it prints to stdout.
  return new Client('treeferry', {}) as SftpClient & {client: Ssh2.Client}
}

export type AlgorithmKind = 'KEX' | 'SERVER_HOST_KEY' | 'CIPHER' | 'MAC'

export function algorithmsOfSsh2(kind: AlgorithmKind): {defaults: string[]; supported: string[]} {
  const lists = require('ssh2/lib/protocol/constants.js') as Record<
    `${'DEFAULT' | 'SUPPORTED'}_${AlgorithmKind}`,
    string[]
  >
  return {defaults: lists[`DEFAULT_${kind}`], supported: lists[`SUPPORTED_${kind}`]}
}
