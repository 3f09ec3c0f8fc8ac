import {generateKeyPairSync} from 'node:crypto'
import ssh2, {type ParsedKey} from 'ssh2'

export interface KeyPair {
  private: string
  /** A line as in a .pub file. */
  public: string
  parsed: ParsedKey
}

/** In OpenSSH's format. */
export function makeKey(type: 'ed25519' | 'ecdsa' | 'rsa' = 'ed25519', passphrase?: string): KeyPair {
  const lock = passphrase === undefined ? {} : {passphrase, cipher: 'aes256-ctr', rounds: 1}
  for (;;) {
    const pair = ssh2.utils.generateKeyPairSync(type as 'rsa', {bits: type === 'rsa' ? 2048 : 256, ...lock})
    const parsed = ssh2.utils.parseKey(pair.private, passphrase)
    // ssh2 spoils an Ed25519 key that begins with a zero byte.
    if (!(parsed instanceof Error)) return {...pair, parsed}
  }
}

/** An elliptic-curve key in the older PEM format, which hides its public half when it has a passphrase. */
export function makePemKey(passphrase: string): KeyPair {
  const {privateKey} = generateKeyPairSync('ec', {namedCurve: 'prime256v1'})
  const text = privateKey.export({format: 'pem', type: 'sec1', cipher: 'aes-128-cbc', passphrase}).toString()
  const parsed = ssh2.utils.parseKey(text, passphrase) as ParsedKey
  return {private: text, public: `${parsed.type} ${parsed.getPublicSSH().toString('base64')}`, parsed}
}
