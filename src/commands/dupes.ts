import {dupesFlags} from '../terminal/flags.js'
import {runDupes} from '../terminal/jobs/index.js'
import {sources} from '../terminal/oclif/args.js'
import {BaseCommand, oclifFlags} from '../terminal/oclif/base-command.js'

export default class Dupes extends BaseCommand {
  static override summary = 'Find files or directories with the same content.'
  static override description = 'Reads only files whose sizes match, and never deletes. The most wasteful come first.'
  static override usage = 'dupes SOURCE... [FLAGS]'
  static override args = sources
  static override flags = oclifFlags(dupesFlags)
  static override examples = [
    {description: 'Find large files that are in two places:', command: 'treeferry dupes photos backup --min-size 1M'},
    {description: 'Find sites that were saved twice:', command: 'treeferry dupes sites --dirs'},
  ]

  async run(): Promise<void> {
    await runDupes(this.argv, await this.providers())
  }
}
