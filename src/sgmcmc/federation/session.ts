// A transition cannot wait for a port. So one that needs replies is abandoned, and made again from the saved chain once
// they have come: it then asks the same questions, and finds them answered.
import { KernelError } from "../../core/errors.js";
import type { Connection, Letter, RemoteClient } from "./link.js";

export interface Question {
  readonly client: RemoteClient;
  readonly place: string;
  readonly letter: Letter;
}

class Unanswered {
  readonly questions: readonly Question[];

  constructor(questions: readonly Question[]) {
    this.questions = questions;
  }
}

let current: Session | undefined;

/** The traffic of one run of `sampleFederated`. */
export class Session {
  bits: number = 0;
  messages: number = 0;
  private readonly connections = new Map<RemoteClient, Connection>();
  private replies: (readonly unknown[])[] = [];
  private cursor: number = 0;

  /** Runs work that gives the same questions each time, until it has all its answers. */
  async settle<T>(work: () => T): Promise<T> {
    const { bits, messages } = this;
    this.replies = [];
    for (;;) {
      [current, this.cursor, this.bits, this.messages] = [this, 0, bits, messages];
      let pending: Unanswered;
      try {
        return work();
      } catch (thrown) {
        if (!(thrown instanceof Unanswered)) throw thrown;
        pending = thrown;
      } finally {
        current = undefined;
      }
      this.replies.push(await Promise.all(pending.questions.map((question) => this.send(question))));
    }
  }

  repliesTo(questions: readonly Question[]): readonly unknown[] {
    if (this.cursor === this.replies.length) throw new Unanswered(questions);
    return this.replies[this.cursor++];
  }

  close(): void {
    for (const connection of this.connections.values()) connection.close();
  }

  private send({ client, place, letter }: Question): Promise<unknown> {
    const connection = this.connections.get(client) ?? client.connect(place);
    this.connections.set(client, connection);
    return connection.ask(letter);
  }
}

export function askRemote(questions: readonly Question[]): readonly unknown[] {
  if (questions.length === 0) return [];
  if (current !== undefined) return current.repliesTo(questions);
  throw new KernelError(questions[0].place, "it is behind a port, which sample cannot wait for", "Use sampleFederated");
}

export function noteMessage(bytes: number): void {
  if (current === undefined) return;
  current.bits += 8 * bytes;
  current.messages++;
}
