/** An inverse temperature: 1, or a multiple of another that follows when that one moves. */
export class Temperature {
  beta: number;
  private factor: number;
  private readonly base: Temperature | undefined;
  private readonly followers: ((beta: number) => void)[] = [];

  constructor(base?: Temperature, factor: number = 1) {
    this.base = base;
    this.factor = factor;
    this.beta = factor;
    base?.follow(() => this.setFactor(this.factor));
  }

  get isDerived(): boolean {
    return this.base !== undefined;
  }

  times(factor: number): Temperature {
    return new Temperature(this, factor);
  }

  setFactor(factor: number): void {
    this.factor = factor;
    this.beta = factor * (this.base?.beta ?? 1);
    for (const follower of this.followers) follower(this.beta);
  }

  /** Calls `follower` now, and at each change. */
  follow(follower: (beta: number) => void): void {
    this.followers.push(follower);
    follower(this.beta);
  }
}
