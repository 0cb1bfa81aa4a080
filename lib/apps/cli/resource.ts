import type { Command } from 'commander';
import type { Io } from './io.ts';

const VERBS = {
  add: 'create',
  get: 'list',
  view: 'show in full',
  update: 'change',
  remove: 'delete',
  run: 'start now',
  backfill: 'run the past slots of',
  cancel: 'stop',
  rerun: 'run again',
  dispatch: 'send an event to',
  test: 'try out',
  sync: 'read again from the host',
};

type Verb = keyof typeof VERBS;

/** Something that `belfry VERB NOUN` acts on. Each verb gives its command a description, options and an action. */
export interface Resource {
  readonly singular: string;
  readonly plural: string;
  readonly verbs: Partial<Record<Verb, (command: Command, io: Io) => void>>;
}

/** Defines `belfry VERB NOUN` for every verb of every resource. A noun is accepted in the singular and the plural. */
export function defineVerbs(program: Command, resources: readonly Resource[], io: Io): void {
  for (const verb of Object.keys(VERBS) as Verb[]) {
    const parent = program.command(verb);
    for (const { singular, plural, verbs } of resources) {
      const define = verbs[verb];
      if (!define) continue;
      const command = verb === 'get' ? parent.command(plural).alias(singular) : parent.command(singular).alias(plural);
      define(command, io);
      command.option('--json', "print the API's reply as JSON");
    }
    parent.description(`${VERBS[verb]}: ${parent.commands.map((command) => command.name()).join(', ')}`);
  }
}
