import {toTreeferryError, TreeferryError} from '../../../errors.js'
import {redirectError} from '../../../net/http/failures.js'
import {originOf} from '../../../net/http/urls.js'
import {collectSooner} from '../../../v8.js'
import type {FileVisit, RedirectVisit, Visit} from '../fetch/fetcher.js'
import {ROBOTS_HINT} from '../fetch/robots.js'
import type {Remembered} from '../memo.js'
import type {Index} from '../parse/directory-index.js'
import {Paths} from '../paths.js'
import {factsOf, isPage, type RemoteFile} from '../remote-file.js'
import type {Site} from '../site.js'
import {directoryOf, isBelow, lastSegment, mayBePage, onSite} from '../urls.js'
import type {Arrivals} from './arrivals.js'
import {CrawledTree} from './crawled-tree.js'
import {Duplicates, type Rejection} from './duplicates.js'
import {Frontier, type Task} from './frontier.js'
import {MaintenanceWatch} from './maintenance.js'
import {Omissions} from './omissions.js'
import {Redirects} from './redirects.js'
import {Selection} from './selection.js'
import {readSitemaps} from './sitemap-search.js'
import type {CrawlStart} from './start.js'

const MOST_FAILURES_IN_A_ROW = 48
const LONGEST_WAIT_MS = 500
/** How many files a crawl has found when its memory begins to matter. */
const LARGE_CRAWL = 5000

type Answer =
  | (Visit & {overdue?: NodeJS.Timeout})
  | {kind: 'excluded' | 'forbidden' | 'skipped'}
  | {kind: 'failed'; error: TreeferryError}

/**
 * Finds everything below a start URL. Indexes are taken entry by entry. A directory that shows a page is a scope, whose
 * links are followed as far as they stay inside it, and which may hold indexes in turn.
 */
export class Crawl {
  private readonly frontier: Frontier<Answer>
  private readonly omissions: Omissions
  private readonly paths: Paths
  private readonly selection: Selection
  private readonly duplicates: Duplicates
  private readonly maintenance: MaintenanceWatch
  private readonly tree: CrawledTree
  /** URLs that an index names. */
  private readonly listed = new Set<string>()
  private readonly scopes = new Set<string>()
  private readonly redirects = new Redirects()
  /** Addresses from scripts. They wait until the links have run out, since a link to one makes its failure count. */
  private readonly guesses = new Map<string, Task>()
  /** By path: files that were announced before their turn. */
  private readonly overdue = new Map<string, RemoteFile>()
  private fileCount = 0
  private failuresInARow = 0

  constructor(
    private readonly start: CrawlStart,
    private readonly site: Site,
    private readonly arrivals: Arrivals,
  ) {
    this.frontier = new Frontier(site.context.options)
    this.omissions = new Omissions(site.context)
    this.paths = new Paths(start.root, site.names)
    this.selection = new Selection(site.context, this.paths, this.listed)
    this.duplicates = new Duplicates(site.prober, site.memo)
    this.maintenance = new MaintenanceWatch(site.context.allowEmpty ? undefined : start.page, site.memo, arrivals)
    this.tree = this.emptyTree()
  }

  async run(): Promise<CrawledTree> {
    const {url, root, page} = this.start
    const {memo, context, client} = this.site
    const first = {url, depth: 0, scope: page && root}
    this.admit(first)
    if (page) await this.addSitemaps(first)
    await this.visitAll()
    this.addFormerlyListed()
    await this.visitAll()
    for (const task of this.redirects.takeLoops()) this.fail(task, redirectError(task.url, client.maxRedirects))

    if (this.maintenance.seemsClosed && this.omissions.areHarmless) {
      context.note(
        `${url} has shrunk to one page, as under maintenance, so it counts as empty. If that is all there is now, pass --allow-empty.`,
      )
      return this.emptyTree()
    }
    this.tree.placeDisplaced()
    this.omissions.report(this.paths, this.tree)
    await memo.save({complete: this.omissions.areHarmless})
    return this.tree
  }

  /** A file that has been announced, while the crawl goes on. */
  fileAt(path: string): RemoteFile | undefined {
    return this.tree.fileAt(path) ?? this.overdue.get(path)
  }

  private emptyTree(): CrawledTree {
    return new CrawledTree(this.paths, this.listed, (url) => this.site.memo.fileAt(url))
  }

  private async addSitemaps(first: Task): Promise<void> {
    this.scopes.add(this.start.root)
    for await (const {url, locations, error} of readSitemaps(this.start.root, this.site)) {
      if (error) this.omissions.stop({url}, error)
      for (const location of locations) this.add({...first, ...this.targetOf(location), from: url})
    }
  }

  /** A new index.html hides a directory's index, but the files that it named may well be there still. */
  private addFormerlyListed(): void {
    for (const url of this.scopes.size > 0 ? this.site.memo.formerlyListed : []) {
      let scope = directoryOf(url)
      while (scope.length > this.start.root.length && !this.scopes.has(scope)) scope = directoryOf(scope.slice(0, -1))
      if (!this.scopes.has(scope) || this.frontier.has(url)) continue
      this.listed.add(url)
      this.add({url, scope, depth: 1})
    }
  }

  private async visitAll(): Promise<void> {
    while (!this.frontier.isEmpty) {
      await this.frontier.drain({
        width: this.site.client.gate.connections,
        fetch: (task) => this.fetch(task).catch((thrown: unknown) => this.countFailure(task, toTreeferryError(thrown))),
        handle: (task, answer) => this.handle(task, answer).catch((thrown: unknown) => this.fail(task, thrown)),
      })
      for (const guess of this.guesses.values()) this.add(guess)
      this.guesses.clear()
    }
  }

  private async fetch(task: Task): Promise<Answer> {
    const {context, robots, fetcher, memo} = this.site
    const {url, scope, roughSize} = task
    if (this.failuresInARow >= MOST_FAILURES_IN_A_ROW) return {kind: 'skipped'}
    if (task.isExcluded) return {kind: 'excluded'}
    if (!(await robots.allows(url))) return {kind: 'forbidden'}
    const isListedFile = !scope && lastSegment(url) !== ''
    const visit = await fetcher.visit(task, {
      content: context.willRead && this.selection.wantsFile(url, {type: 'file', size: roughSize}),
      passesFilters: (file) => this.selection.wantsFile(url, factsOf(file)),
      links: !isListedFile,
      followRedirects: isListedFile && !task.isGuess,
      isGuess: task.isGuess && !memo.knows(url),
      roughSize,
    })
    if (this.failuresInARow < MOST_FAILURES_IN_A_ROW) this.failuresInARow = 0
    // A new file replaces nothing, so it need not wait long for its turn behind a slow answer.
    if (visit.kind !== 'file' || memo.knows(url)) return visit
    const announce = () => {
      if (this.duplicates.suspects(visit)) return
      this.overdue.set(this.tree.pathWantedBy(visit.file), visit.file)
      this.announce(visit.file)
    }
    return {...visit, overdue: setTimeout(announce, LONGEST_WAIT_MS).unref()}
  }

  private countFailure(task: Task, error: TreeferryError): Answer {
    if (
      !task.isGuess &&
      (error.transient || error.code === 'LIMIT') &&
      ++this.failuresInARow === MOST_FAILURES_IN_A_ROW
    ) {
      const message = `the crawl gave up after ${MOST_FAILURES_IN_A_ROW} failures in a row`
      this.omissions.stop(task, new TreeferryError('UNREACHABLE', message, {hint: 'Try again later.'}))
    }
    return {kind: 'failed', error}
  }

  private async handle(task: Task, answer: Answer): Promise<void> {
    this.site.context.signal.throwIfAborted()
    switch (answer.kind) {
      case 'file':
        clearTimeout(answer.overdue)
        return this.addFile(task, answer)
      case 'index':
        return this.addIndex(task, answer)
      case 'redirect':
        return this.followRedirect(task, answer)
      case 'excluded':
        return this.passThrough(task)
      case 'forbidden': {
        const error = new TreeferryError('DENIED', `robots.txt now forbids ${task.url}`, {hint: ROBOTS_HINT})
        return this.leaveOut('forbidden', task, error)
      }
      case 'failed':
        throw answer.error
      case 'skipped':
    }
  }

  private fail(task: Task, thrown: unknown): void {
    this.site.context.signal.throwIfAborted()
    const error = toTreeferryError(thrown)
    if (error.code === 'INTERRUPTED') throw error
    if (task.isGuess && (error.code === 'NOT_FOUND' || !this.site.memo.knows(task.url))) return
    // What an index has just named is not gone: servers also say 404 for what they cannot read.
    if (error.code === 'NOT_FOUND' && task.scope) this.omissions.note('dead', task)
    else this.omissions.fail(task, error)
  }

  /** What only an excluded page leads to is not gone, so its links are taken from the last run that saw it. */
  private async passThrough(task: Task): Promise<void> {
    const recalled = this.site.memo.recall(task.url)!
    this.site.memo.remember(recalled)
    if (!task.isAsset) this.maintenance.found()
    await this.addLinks(task, recalled, task.scope!)
  }

  private addIndex({url, scope, depth}: Task, {entries, fingerprint}: Index): void {
    if (fingerprint) this.frontier.refuseLoop(url, fingerprint)
    this.maintenance.found()
    this.tree.addDirectory(this.paths.directory(url, 'listed'))
    this.site.memo.remember({file: {url}, findings: {}})
    for (const entry of entries) {
      this.listed.add(entry.url)
      this.add({url: entry.url, roughSize: entry.roughSize, isGuess: entry.isGuess, scope, from: url, depth: depth + 1})
    }
  }

  private async addFile(task: Task, found: FileVisit): Promise<void> {
    const {url} = task
    const {file, findings} = found
    const {memo, context, sessionIds, sessionSearch} = this.site
    const isDirectory = !lastSegment(url)
    const scope = task.scope ?? (isDirectory ? url : undefined)
    if (scope && url !== this.start.url && found.isFresh) {
      const unseen = findings.links?.filter((link) => !this.frontier.has(link) && isBelow(scope, link)) ?? []
      await sessionSearch.examine(url, [url, ...unseen])
      // Its own URL may have turned out to hold a session id.
      const to = file.address ?? url
      if (sessionIds.strip(url) !== url) return this.followRedirect(task, {kind: 'redirect', to, temporary: false})
    }
    const rejection = task.scope && url !== this.start.url ? await this.duplicates.check(found) : undefined
    if (rejection) return this.reject(task, rejection)

    if (isDirectory) this.listed.delete(url)
    if (isDirectory && !task.scope) this.omissions.note('unlisted', {url})
    if (!task.isAsset) this.maintenance.found(file)
    memo.remember(found, this.listed.has(url))
    this.tree.addFile(file)
    if (found.isFresh && file.digest !== memo.recallFile(url)?.digest) this.announce(file)
    if (++this.fileCount === LARGE_CRAWL) collectSooner()
    context.discovered?.(file.size ?? 0)
    if (!scope) return
    this.scopes.add(scope)
    this.duplicates.add(found)
    await this.addLinks(task, found, scope)
  }

  private reject(task: Task, rejection: Rejection): void {
    const {url} = task
    if (rejection.kind === 'copy') {
      this.site.context.debug(`${url} is the same page as ${rejection.of}`)
      this.tree.addAlias(url, rejection.of)
    } else if (rejection.kind === 'closed') {
      this.leaveOut('dead', task, new TreeferryError('UNREACHABLE', `${url} now shows a maintenance page`))
    } else if (!task.isGuess) this.omissions.note('dead', task)
  }

  /** A file whose body is still to be fetched could take long, and would hold up those behind it. */
  private announce(file: RemoteFile): void {
    if (this.site.journal.has(file)) this.arrivals.add(this.tree.pathWantedBy(file), file)
  }

  private async addLinks(task: Task, {file, findings}: Remembered, scope: string): Promise<void> {
    const {links = [], guesses = [], assets = []} = findings
    const countsAsPage = isPage(file) && !mayBePage(file.url)
    for (const list of this.site.context.pagesOnly ? [links, guesses] : [links, guesses, assets]) {
      for (const link of list) {
        if (this.frontier.has(link)) continue
        const {url, address} = this.targetOf(link.startsWith(scope) ? link : await this.respelled(link, scope, file))
        const next = {
          url,
          address,
          scope,
          from: file.url,
          depth: task.depth + 1,
          countsAsPage,
          isAsset: list === assets,
        }
        if (list !== guesses) this.add(next)
        else if (!this.guesses.has(next.url)) this.guesses.set(next.url, {...next, isGuess: true})
      }
    }
  }

  /** A link to `/Docs/a` lies in `/docs/` if the server ignores letter case. */
  private async respelled(link: string, scope: string, page: RemoteFile): Promise<string> {
    const isVariant = link.slice(0, scope.length).toLowerCase() === scope.toLowerCase()
    if (!isVariant || !(await this.duplicates.ignoresCase(page, link))) return link
    const address = scope + link.slice(scope.length)
    this.tree.addAlias(link, address)
    return address
  }

  private targetOf(address: string): Pick<Task, 'url' | 'address'> {
    const url = this.site.sessionIds.strip(address)
    return url === address ? {url} : {url, address}
  }

  /** The content is kept under the URL that has it, so a redirect is a link that adds no depth. */
  private followRedirect(task: Task, {to, temporary, setsCookie}: RedirectVisit): void {
    const {depth, isGuess, isAsset, redirects = 0} = task
    if (isGuess && this.listed.has(task.url)) return
    const target = this.targetOf(onSite(originOf(task.url), to) ?? to)
    const {url} = target
    const scope = url === `${task.url}/` ? task.scope : (task.scope ?? directoryOf(task.url))
    const next = {...target, scope, from: task.url, depth, isGuess, isAsset, redirects: redirects + 1}
    if (!this.frontier.has(url) && !isBelow(scope ?? this.start.root, url)) {
      const error = new TreeferryError('UNREACHABLE', `${task.url} now redirects to ${url}, outside the source`)
      return temporary ? this.leaveOut('outside', task, error) : this.omissions.note('outside', task)
    }
    const {maxRedirects} = this.site.client
    if (redirects >= maxRedirects) throw redirectError(task.url, maxRedirects)
    this.redirects.add(task.url, next)
    this.tree.addAlias(task.url, url)
    // A URL that sent us away for a cookie is worth asking again.
    const isSecondTry = setsCookie && this.redirects.forget(url)
    if (this.selection.isWorthVisiting(next) && (isSecondTry || !this.frontier.has(url))) this.admit(next)
  }

  /** Being kept from a URL that an earlier run fetched does not show that it is gone. */
  private leaveOut(kind: 'forbidden' | 'outside' | 'dead', task: Task, ifKnown: TreeferryError): void {
    if (this.site.memo.knows(task.url)) this.omissions.fail(task, ifKnown)
    else this.omissions.note(kind, task)
  }

  private add(task: Task): void {
    const {url, scope = this.start.root} = task
    if (this.frontier.has(url) || !isBelow(scope, url)) return
    if (this.selection.isWorthVisiting(task)) this.admit(task)
    // The engine leaves these out, but should not take their directory for empty.
    else if (this.listed.has(url) && lastSegment(url) && !task.isGuess && this.frontier.claim(url))
      this.tree.addFile({url})
    else if (task.scope && this.site.memo.knows(url)) this.frontier.add({...task, isExcluded: true})
  }

  private admit(task: Task): void {
    const limit = this.frontier.add(task)
    if (limit) this.omissions.stop(task, limit)
  }
}
