import fs from 'node:fs/promises'
import {rootCertificates} from 'node:tls'
import type {OpenContext} from 'treeferry'
import {Agent} from 'undici'
import {Failure} from './failure.js'

/** Its deadlines count the server's silence, and not the time that it waits for us. */
export async function createAgent({ca, insecure, timeout}: OpenContext['options']): Promise<Agent> {
  const trusted = ca === undefined ? undefined : [...rootCertificates, await readCertificates(ca)]
  const deadline = Math.ceil(timeout * 1000)
  return new Agent({
    connect: {ca: trusted, rejectUnauthorized: !insecure, timeout: deadline},
    headersTimeout: deadline,
    bodyTimeout: deadline,
  })
}

async function readCertificates(file: string): Promise<string> {
  const pem = await fs.readFile(file, 'utf8').catch((error: NodeJS.ErrnoException) => {
    throw new Failure('USAGE', `--ca ${file} cannot be read (${error.code})`)
  })
  if (!pem.includes('CERTIFICATE-----')) throw new Failure('USAGE', `--ca ${file} holds no PEM certificate`)
  return pem
}
