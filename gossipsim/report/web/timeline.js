// The moments at which the playhead can stand: first every event, and then every snapshot and fault.
// A step is a place in that list, and may lie between two entries.

class Timeline {
  constructor(recordings) {
    const sorted = (times) => [...new Set(times)].sort((a, b) => a - b);
    const all = (pick) => recordings.flatMap(pick);
    const frames = sorted(all((one) => one.frames.map((frame) => frame.time)));
    const detailEnd = Math.min(...recordings.map((one) => one.detailEnd));
    const end = Math.max(frames.at(-1), detailEnd);
    const upTo = (last, pick) => sorted(all(pick)).filter((time) => time <= last);
    this.fault = upTo(end, (one) => one.changes.map((change) => change.time));
    this.loss = upTo(detailEnd, (one) => one.messages.filter(isLost).map((message) => message.ends));
    this.leak = upTo(detailEnd, (one) => one.leaks);
    const events = all((one) => [...one.messages.flatMap((m) => [m.sent, m.ends]), ...[...one.updates, ...one.sums, ...one.timers].map((event) => event.arrived), ...one.linkTimes]);
    const settled = all((one) => one.detailEnd).filter((time) => time > frames.at(-1)); // open exchanges end after the stop
    this.times = sorted([0, ...events.filter((time) => time <= detailEnd), ...this.fault, ...frames.filter((time) => time > detailEnd), ...settled]);
    this.detail = this.stepOf(detailEnd);
    this.last = this.times.length - 1;
    const flights = all((one) => one.messages.filter((message) => message.ends <= detailEnd))
      .map((message) => this.stepOf(message.ends) - this.stepOf(message.sent))
      .sort((a, b) => a - b);
    this.flight = Math.max(flights[flights.length >> 1] ?? 1, 1); // in steps, for a typical message
  }

  stepOf(time) {
    return countUpTo(this.times, time) - 1;
  }

  timeOf(step) {
    return this.times[Math.floor(step)];
  }

  exactStepOf(time) {
    const step = this.stepOf(time);
    return step >= this.last ? this.last : step + (time - this.times[step]) / (this.times[step + 1] - this.times[step]);
  }

  exactTimeOf(step) {
    const before = this.timeOf(step);
    return step >= this.last ? before : before + (step % 1) * (this.timeOf(step + 1) - before);
  }

  // Each message that is on its way at this step, and how far it has come.
  flying(recording, step) {
    const found = [];
    for (const message of step <= this.detail ? recording.messages : []) {
      const [start, end] = [this.stepOf(message.sent), this.stepOf(message.ends)];
      if (start > step) break;
      if (step < end + isLost(message)) found.push([message, (step - start + 0.5) / (end - start + 0.5)]);
    }
    return found;
  }
}
