import {syncFlags} from '../terminal/flags.js'
import {runSync} from '../terminal/jobs/index.js'
import {sourcesAndDest} from '../terminal/oclif/args.js'
import {BaseCommand, oclifFlags} from '../terminal/oclif/base-command.js'

export default class Sync extends BaseCommand {
  static override summary = 'Bring the contents of each SOURCE into DEST.'
  static override description =
    'A second run does only what has changed. A file appears whole or not at all, and nothing is deleted unless you ask.'
  static override usage = 'sync SOURCE... DEST [FLAGS]'
  static override args = sourcesAndDest
  static override flags = oclifFlags(syncFlags)
  static override examples = [
    {description: 'Mirror a server:', command: 'treeferry sync me@example.com:/srv/data backup --delete'},
    {description: 'Upload a site:', command: 'treeferry sync public ftpes://me@example.com/www'},
    {
      description: 'See what gathering all photos in one directory would do:',
      command: "treeferry sync trips all --include '*.jpg' --layout flat --dry-run",
    },
    {
      description: 'File by month:',
      command: "treeferry sync inbox filed --move --layout '{mtime:YYYY-MM}/{name}'",
    },
  ]

  async run(): Promise<void> {
    await runSync(this.argv, await this.providers())
  }
}
