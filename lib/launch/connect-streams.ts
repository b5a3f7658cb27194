import type { Execution } from '../execution/execution.js';
import { isWritable } from '../plan/destinations.js';
import type { Plan } from '../plan/plan.js';
import { isReadingAhead, stopReadingAhead } from '../streams/descriptor-owners.js';
import type { DescriptorSink } from '../streams/descriptor-sink.js';
import { forwardToDescriptor } from '../streams/descriptor-sink.js';
import { feed, guardSource } from '../streams/feed.js';
import type { Sink } from '../streams/forward.js';
import { forwardToCallback, forwardToStream } from '../streams/forward.js';
import { releaseSource, reserveSource } from '../streams/input.js';
import { forwardLines } from '../streams/line-watch.js';
import { OutputPipe } from '../streams/output-pipe.js';
import { borrowOwnInput, isOwnInput } from '../streams/own-streams.js';

/**
 * Joins the caller's streams and callbacks to a child that is about to be launched. `outputs` is filled with
 * the pipes that this thread reads. Returns what is to be called once the child runs.
 */
export function connectStreams(
  execution: Execution,
  { stdio, encoding, request }: Plan,
  outputs: Map<number, OutputPipe>,
): () => void {
  const { feeds, handedOver } = stdio;
  const sources = [
    ...feeds.map(({ source }) => source),
    ...handedOver.flatMap(({ stream, read }) => (read ? [stream.stream] : [])),
  ];
  for (const source of sources) reserveSource(source);
  for (const { source } of feeds) guardSource(source);
  for (const { stream } of handedOver) stream.lend();
  execution.listen({
    onRefusal() {
      for (const source of sources) releaseSource(source);
      for (const { stream } of handedOver) stream.takeBack();
    },
  });
  const onStart: (() => void)[] = [];
  for (const { target, mode, taps, sinks, onLine } of stdio.outputs) {
    const pipe = new OutputPipe(execution, target, mode);
    outputs.set(target, pipe);
    for (const tap of taps) forwardToCallback(execution, pipe, tap);
    if (onLine) forwardLines(execution, pipe, onLine, encoding === 'buffer' ? 'utf-8' : encoding);
    for (const sink of sinks) {
      if (isWritable(sink)) forwardToStream(execution, pipe, sink as Sink);
      else onStart.push(forwardToDescriptor(execution, pipe, sink as DescriptorSink));
    }
  }
  return () => {
    for (const action of onStart) action();
    for (const { stream } of handedOver) stream.giveAway(execution);
    for (const pipe of outputs.values()) if (pipe.awaited || request.extras?.idleTimeout) pipe.start();
    for (const { target, source } of feeds) feed(execution, target, source);
  };
}

/** Stops `reader` from reading a descriptor that the child also reads, so that it does not take the child's data. */
export function shareReader(execution: Execution, reader: object): void {
  // Only our own stdin is resumed afterwards. Any other socket stays paused, since its owner may have handed it over
  // for good.
  if (isOwnInput(reader) && (reader.readableFlowing || isReadingAhead(reader))) {
    const giveBack = borrowOwnInput(reader);
    reader.pause();
    execution.listen({ onExit: giveBack, onRefusal: giveBack });
  }
  stopReadingAhead(reader);
}
