import type { Node } from "./node.js";

const PAGE = 256;

/**
 * A map from nodes, several times as fast as `Map` on large graphs. Nodes traced together have neighbouring ids, so it
 * keeps pages of ids and nearly always finds a node on the page it used last. It cannot hold `undefined`.
 */
export class NodeMap<T> {
  private readonly pages = new Map<number, (T | undefined)[]>();
  private lastNumber = -1;
  private lastPage: (T | undefined)[] | undefined = undefined;

  get(node: Node): T | undefined {
    const number = Math.floor(node.id / PAGE);
    return this.page(number)?.[node.id - number * PAGE];
  }

  has(node: Node): boolean {
    return this.get(node) !== undefined;
  }

  set(node: Node, value: T): void {
    const number = Math.floor(node.id / PAGE);
    let page = this.page(number);
    if (page === undefined) {
      page = new Array<T | undefined>(PAGE).fill(undefined);
      this.pages.set(number, page);
      this.lastPage = page;
    }
    page[node.id - number * PAGE] = value;
  }

  /** The values, in the order of their nodes' ids. */
  values(): T[] {
    const values: T[] = [];
    for (const number of [...this.pages.keys()].sort((a, b) => a - b)) {
      const page = this.pages.get(number) as (T | undefined)[];
      for (let i = 0; i < PAGE; i++) if (page[i] !== undefined) values.push(page[i] as T);
    }
    return values;
  }

  private page(number: number): (T | undefined)[] | undefined {
    if (number !== this.lastNumber) {
      this.lastNumber = number;
      this.lastPage = this.pages.get(number);
    }
    return this.lastPage;
  }
}
