import {runText} from '../terminal/jobs/index.js'
import Sync from './sync.js'

export default class Text extends Sync {
  static override summary = 'Turn the HTML pages of each SOURCE into text in DEST.'
  static override description = 'This is sync --convert text --pages-only. The text is what a browser shows.'
  static override usage = 'text SOURCE... DEST [FLAGS]'
  static override examples = [
    {description: 'Pull a site from an FTP server into text:', command: 'treeferry text ftp://me@example.com/www text'},
    {description: 'Make one text file of each site:', command: 'treeferry text sites corpus --layout concat'},
    {
      description: "Crawl a site's articles into Markdown:",
      command: 'treeferry text https://example.com/ notes --main --convert markdown',
    },
  ]

  override async run(): Promise<void> {
    await runText(this.argv, await this.providers())
  }
}
