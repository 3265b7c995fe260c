/** A result with the processor time that it took, which other work on the machine disturbs less than the time of day. */
export async function timed<T>(work: () => Promise<T>): Promise<readonly [result: T, seconds: number]> {
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}
