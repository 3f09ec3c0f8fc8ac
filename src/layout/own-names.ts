// The names that treeferry keeps for itself in a tree. None of them is ever synced.

export const STATE_DIRECTORY = '.treeferry'

/** Ends the name of a user's file that has stepped aside during a move. Never cleaned up as a leftover. */
export const PARKED_SUFFIX = '.treeferry-moving'

const TEMPORARY = /^\.treeferry-(?:(\d+of\d+)-)?[\da-f]+\.part$/

/** `owner` is the label of a shard, so that shards sharing a directory leave each other's files alone. */
export function temporaryName(owner: string | undefined, hexId: string): string {
  return `.treeferry-${owner ? `${owner}-` : ''}${hexId}.part`
}

export function isTemporaryName(name: string, owner?: string): boolean {
  const match = TEMPORARY.exec(name)
  return match !== null && (owner === undefined || match[1] === owner)
}

export function isOwnName(name: string): boolean {
  return name[0] === '.' && (name.toLowerCase() === STATE_DIRECTORY || isTemporaryName(name))
}
