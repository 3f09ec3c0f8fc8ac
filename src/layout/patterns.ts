import ignore, {type Ignore} from 'ignore'
import {syntaxError} from './syntax.js'

/** `ignore` remembers every path that it is asked about, so a matcher is replaced after this many. */
const QUESTIONS_PER_MATCHER = 10_000

/** Refuses what git would silently never match. `origin` is a flag, or a file and line. */
export function checkPattern(origin: string, pattern: string): void {
  if (pattern.trim() === '') throw syntaxError(origin, pattern, 0, 'the pattern is empty')
  for (const {0: token, index} of pattern.matchAll(/\\.|\[[!^]?\]?(?:\\.|[^\]\\])*\]|./gs)) {
    if (token === '[') throw syntaxError(origin, pattern, index, 'this "[" is never closed', 'Write \\[ for a bracket.')
    if (token === '\\')
      throw syntaxError(origin, pattern, index, 'the pattern ends in a backslash', 'Separate names with "/".')
    const backwards = token[0] === '[' && [...token.matchAll(/([^\\[])-([^\\\]])/g)].find(([, from, to]) => from! > to!)
    if (backwards) throw syntaxError(origin, pattern, index + backwards.index, 'this range runs backwards')
  }
}

/** Patterns given one by one, where a leading "#" starts no comment. */
export function flagPatterns(flag: string, patterns: readonly string[] = []): string[] {
  for (const pattern of patterns) checkPattern(flag, pattern)
  return patterns.map((pattern) => pattern.replace(/^#/, '\\#'))
}

/** gitignore patterns. A path matches if it or a directory above it does. */
export class Patterns {
  private readonly rules: Ignore
  private matcher: Ignore
  private questions = 0

  constructor(
    patterns: readonly string[],
    private readonly caseSensitive = false,
  ) {
    this.rules = this.emptyMatcher().add(patterns.map((pattern) => pattern.normalize().replace(/^(!?)\.\//, '$1/')))
    this.matcher = this.emptyMatcher().add(this.rules)
  }

  static of(patterns: readonly string[], caseSensitive?: boolean): Patterns | undefined {
    return patterns.length > 0 ? new Patterns(patterns, caseSensitive) : undefined
  }

  matches(path: string, type: 'file' | 'directory'): boolean {
    if (++this.questions % QUESTIONS_PER_MATCHER === 0) this.matcher = this.emptyMatcher().add(this.rules)
    return this.matcher.ignores(type === 'directory' ? `${path.normalize()}/` : path.normalize())
  }

  private emptyMatcher(): Ignore {
    return ignore({ignoreCase: !this.caseSensitive, allowRelativePaths: true})
  }
}
