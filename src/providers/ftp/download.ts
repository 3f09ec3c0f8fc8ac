import {toTreeferryError, TreeferryError} from '../../errors.js'
import {Refusal} from './failures.js'
import type {Pool} from './pool.js'
import {type Reply, succeeded} from './reply.js'
import type {Traits} from './traits.js'

/** A file up to this size is fetched whole, so that its connection is free while the engine is busy with it. */
const SMALL_FILE_BYTES = 512 * 1024

interface Request {
  path: string
  offset: number
  size?: number
}

export class Downloads {
  constructor(
    private readonly pool: Pool,
    private readonly traits: Traits,
    /** Under --bwlimit nothing is fetched before it is wanted. */
    private readonly isPaced: boolean,
  ) {}

  async *read(request: Request): AsyncGenerator<Buffer> {
    const isSmall =
      !this.isPaced && request.offset === 0 && request.size !== undefined && request.size <= SMALL_FILE_BYTES
    if (!isSmall) return yield* this.stream(request, false)
    const {traits} = this
    const isTrial = traits.pipelines && traits.passiveWorks && traits.sendsAhead === 'untried'
    if (isTrial) traits.sendsAhead = 'on trial'
    const held: Buffer[] = []
    let count = 0
    try {
      for await (const chunk of this.stream(request, true, isTrial)) {
        held.push(chunk)
        if ((count += chunk.length) > 2 * SMALL_FILE_BYTES) yield* held.splice(0)
      }
    } catch (error) {
      if (isTrial && traits.sendsAhead === 'on trial') traits.sendsAhead = 'no'
      const isOurFault = isTrial && traits.sendsAhead === 'no' && toTreeferryError(error).transient
      if (isOurFault && count <= 2 * SMALL_FILE_BYTES) return yield* this.stream(request, false)
      yield* held
      throw error
    }
    yield* held
  }

  private async *stream({path, offset, size}: Request, isSmall: boolean, isTrial = false): AsyncGenerator<Buffer> {
    const {pool, traits} = this
    const connection = await pool.acquire()
    let chunks: AsyncGenerator<Buffer, Reply | undefined> | undefined
    try {
      const line = await connection.address({verb: 'RETR', path})
      await connection.data.open()
      const restarts = offset > 0 && traits.has('REST') && (await connection.control.ask(`REST ${offset}`)).code === 350
      let position = restarts ? offset : 0
      chunks = connection.data.receive(line, isTrial || (isSmall && traits.sendsAhead === 'yes'))
      let step: IteratorResult<Buffer, Reply | undefined>
      while (!(step = await chunks.next()).done) {
        const chunk = step.value.subarray(Math.max(offset - position, 0))
        position += step.value.length
        if (restarts && position > (size ?? Infinity)) throw this.overrun()
        if (chunk.length > 0) yield chunk
      }
      const closing = step.value!
      if (succeeded(closing)) return
      const refusal = new Refusal('download it', closing, path, hintFor(closing))
      // ProFTPD accepts REST and then refuses RETR, where resuming is switched off.
      if (restarts && position === offset && /restart|REST\b/.test(closing.text))
        traits.lacks('REST', 'RETR was refused after it')
      const mayPass = (restarts && !traits.has('REST')) || (position > offset && refusal.vague)
      throw mayPass ? refusal.with({transient: true}) : refusal
    } finally {
      await chunks?.return(undefined)
      pool.release(connection)
    }
  }

  /** Either the file has grown or the server started from its beginning. Both mean that it must be read afresh. */
  private overrun(): TreeferryError {
    this.traits.lacks('REST', 'more came than was left of the file')
    return new TreeferryError('SOURCE_CHANGED', 'the server sent more than the rest of the file', {transient: true})
  }
}

function hintFor({code}: Reply): string | undefined {
  return code === 521 || code === 522
    ? 'The server wants TLS on data connections: write ftpes:// for ftp://.'
    : undefined
}
