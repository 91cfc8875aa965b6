// Rounds and medians.
import { httpUpstream, nginx } from "./gateways.mjs";
import { checkedAnswer, httpLoad, SMALL_CALL } from "./http-load.mjs";
import { using } from "./processes.mjs";

export const percentile = (values, fraction) => values.toSorted((a, b) => a - b)[Math.floor(values.length * fraction)];

/** What `load`, which returns how many units of work it had done, costs `server`: µs of CPU a unit, and units a second. */
export async function cost(server, load) {
  const cpuBefore = server.cpuMicroseconds();
  const started = performance.now();
  const units = await load();
  const seconds = (performance.now() - started) / 1000;
  return { cpu: (server.cpuMicroseconds() - cpuBefore) / units, rate: units / seconds };
}

export class Bench {
  /** µs of CPU that nginx takes to forward a small call, once a section has measured it. */
  nginxCpu;

  constructor({ rounds, seconds }) {
    this.rounds = rounds;
    this.seconds = seconds;
  }

  /**
   * Runs each trial once to warm it up, then all of them in turn for each round, so that a slow spell of the machine
   * falls on all alike. Returns, for each trial, the median of every figure that it gives.
   */
  async medians(trials) {
    const samples = trials.map(() => []);
    for (const trial of trials) await trial();
    for (let round = 0; round < this.rounds; round++) {
      for (const [index, trial] of trials.entries()) samples[index].push(await trial());
    }
    const median = (rounds, figure) => percentile(rounds.map((round) => round[figure]), 0.5);
    return samples.map((rounds) => Object.fromEntries(Object.keys(rounds[0]).map((name) => [name, median(rounds, name)])));
  }

  /** A trial of HTTP calls. */
  async httpTrial(server, call, connections = 64) {
    const load = await httpLoad(server, call);
    return async () => {
      const figures = await cost(server, () => load(connections, this.seconds));
      // wrk leaves calls in flight. This one queues behind them, so that they do not slow the next trial.
      await checkedAnswer(server, call);
      return figures;
    };
  }

  /** The figure that several targets are fractions of. */
  async yardstick() {
    this.nginxCpu ??= await using([httpUpstream()], ([upstream]) =>
      using([nginx(upstream)], async ([proxy]) => (await this.medians([await this.httpTrial(proxy, SMALL_CALL)]))[0].cpu),
    );
    return this.nginxCpu;
  }
}
