import { checkArgument, checkArray, checkText, invalid, refusal } from '../checks/values.js';
import { callSystem } from '../errors/system-error.js';
import { type Merged, mergeOptions, type Options } from '../plan/merge-options.js';
import type { Argument, NoOptions, Only, RunOptions } from '../types/options.js';
import { Command, checkOptionsForWords } from './command.js';
import { Tokenizer } from './tokenize.js';

function toCommand(tokenizer: Tokenizer, options: Options = {}): Command<NoOptions> {
  const [file, ...args] = tokenizer.finish();
  return new Command(file, args, options, true);
}

/** Splits a command line into words. Quotes and backslashes count, nothing is expanded, and operators are refused. */
export function parseCommand(line: string): Command<NoOptions> {
  if (typeof line !== 'string') throw invalid('The command', 'a string', line);
  const tokenizer = new Tokenizer();
  tokenizer.addText(checkText(line, 'The command') as string);
  return toCommand(tokenizer);
}

function fromTemplate(template: TemplateStringsArray, values: readonly unknown[], options: Options): Command {
  if (!Array.isArray(template?.raw))
    throw refusal('cmd is a template tag, as in cmd`git status`; use parseCommand for a string');
  const tokenizer = new Tokenizer();
  const check = (value: unknown, name: string): ReturnType<typeof checkArgument> =>
    callSystem('build a command', () => checkArgument(value, name));
  template.raw.forEach((text, i) => {
    tokenizer.addText(text);
    if (i >= values.length) return;
    const value = values[i];
    const name = `Value ${i + 1} of the template`;
    if (!Array.isArray(value)) {
      tokenizer.addValue(check(value, name));
      return;
    }
    const after = template.raw[i + 1] ?? '';
    const standsAlone = !tokenizer.insideWord && (after === '' ? i === values.length - 1 : /^\s/.test(after));
    if (!standsAlone)
      throw refusal(
        `${name} is an array, which is several arguments and cannot be a part of one; put spaces around it, or join it`,
      );
    checkArray(value, name).forEach((item, index) => {
      tokenizer.addValue(check(item, `Item ${index} of value ${i + 1} of the template`));
      tokenizer.endWord();
    });
  });
  return toCommand(tokenizer, options);
}

/** A template tag whose commands all have these options. */
export interface CommandTag<Given extends RunOptions = NoOptions> {
  (template: TemplateStringsArray, ...values: readonly (Argument | readonly Argument[])[]): Command<Given>;
  /** A tag with these options on top. `env` is merged by variable. */
  with<const More extends RunOptions>(options: Only<More, RunOptions>): CommandTag<Merged<Given, More>>;
}

function tagWith(options: Options): CommandTag {
  const cmd = (template: TemplateStringsArray, ...values: readonly unknown[]): Command =>
    fromTemplate(template, values, options);
  cmd.with = (more: unknown): CommandTag => {
    const merged = mergeOptions(options, more);
    checkOptionsForWords(merged);
    return tagWith(merged);
  };
  return cmd as CommandTag;
}

/** A template tag that builds a command without a shell. A value is never split or read; an array is one argument for each item. */
export const cmd: CommandTag = tagWith({});
