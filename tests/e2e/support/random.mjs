/** Choices that are the same on every run with the same seed. */
export function seededRandom(seed) {
  let state = seed;
  const below = (bound) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * bound);
  return {
    pick: (list) => list[below(list.length)],
    weighted(list) {
      let rest = below(list.reduce((sum, { weight }) => sum + weight, 0));
      return list.find(({ weight }) => (rest -= weight) < 0);
    },
  };
}
