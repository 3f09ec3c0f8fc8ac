import {createHash} from 'node:crypto'

/** SSH's strings: each is its length, then its bytes. */
export function sshStrings(...parts: (string | Buffer)[]): Buffer {
  return Buffer.concat(
    parts.flatMap((part) => {
      const length = Buffer.alloc(4)
      length.writeUInt32BE(Buffer.byteLength(part))
      return [length, Buffer.from(part)]
    }),
  )
}

/** Reads SSH's numbers and strings in turn, and throws past the end. */
export class WireReader {
  constructor(
    private readonly bytes: Buffer,
    private at = 0,
  ) {}

  skip(count: number): void {
    this.at += count
  }

  uint32(): number {
    this.at += 4
    return this.bytes.readUInt32BE(this.at - 4)
  }

  string(): Buffer {
    const length = this.uint32()
    this.at += length
    return this.bytes.subarray(this.at - length, this.at)
  }
}

export function keyTypeOf(key: Buffer): string {
  return key.length < 4 ? '' : new WireReader(key).string().toString('latin1')
}

/** As `ssh-keygen -l` prints it. */
export function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`
}
