"""The compiled event loop. It hands back to Python for faults, checkpoints and refills."""

import math

from gossipsim.engines.compiled.node import Fetcher, Node, RoundNode
from gossipsim.engines.compiled.queue import (
    DUPLICATE,
    FAULT,
    MESSAGE,
    RANGE,
    TICK,
    TIMER,
    Event,
    Queue,
)
from gossipsim.engines.compiled.running import CompiledRule, DrawnAhead
from gossipsim.network.neighbours import Neighbours
from gossipsim.rules.running import NOBODY

# Orders from Python.
RUN, START, SCHEDULE_FAULT, WAKE, REBOOT, NEW_READINGS, SURVEY, WAITS, AWAITED = range(9)
START_CHANGING = 9
# Answers. Any other is the number of a timeline whose next change is due.
DONE, SHORT, ROUND_OVER = -1, -2, -3

_AHEAD = 8  # how many turns before its own a node is fetched


class RangeBlock:
    """The changes of the graph that are loaded, as in `RangeChanges`."""

    times: list[float]
    senders: list[int]
    slots: list[int]
    near: list[int]
    count: int
    made: int
    end: float
    by_round: bool
    stopped: bool

    def next_time(self) -> float:
        return self.times[self.made] if self.made < self.count else self.end


class Loop:
    queue: Queue
    nodes: list[Node]
    fetcher: Fetcher
    size: int
    chances: DrawnAhead
    latencies: DrawnAhead
    noise: DrawnAhead
    noise_reserve: int
    rule: CompiledRule
    reserve: int  # of each pool, more than one event can use up
    reading_bytes: int
    changing: bool  # the graph, which then has these
    neighbours: list[Neighbours]
    changes: RangeBlock
    # What an order works on, or fills in.
    numbers: list[int]
    seconds: list[float]
    rows: list[int]  # by their addresses
    completed: float
    sent: int
    payload_sent: int

    def obey(self, order: int, number: int, time: float) -> int:
        if order == RUN:
            return self.run_until(time)
        if self.is_short():
            return SHORT
        if order == START:
            self.start(number)
        elif order == SCHEDULE_FAULT:
            self.queue.schedule(FAULT, 0, time).token = number
        elif order == WAKE:
            self.nodes[number].wake()
        elif order == REBOOT:
            self.nodes[number].machine.on_reboot(self.queue.now)
        elif order == NEW_READINGS:
            for place in range(number):
                self.nodes[self.numbers[place]].rule.new_reading(self.rows[place])
        elif order == SURVEY:
            self.survey(number)
        elif order == WAITS:
            for index in range(self.size):
                machine = self.nodes[index].machine
                self.numbers[index] = machine.busy(self.seconds[index])
                self.seconds[index] = machine.waited(self.seconds[index])
        elif order == AWAITED:
            self.list_awaited()
        elif order == START_CHANGING:
            self.change_range_through(0.0)
            if not self.changes.by_round:
                self.await_changes()
        return DONE

    def survey(self, readings: int) -> None:
        self.completed, self.sent, self.payload_sent = 0.0, 0, 0
        for index in range(self.size):
            self.fetcher.fetch(index + _AHEAD, readings)
            node = self.nodes[index]
            node.rule.observe_into(readings + index * self.reading_bytes)
            self.completed += node.machine.completed
            self.sent += node.sent
            self.payload_sent += node.payload_sent

    def is_short(self) -> bool:
        draws = min(self.chances.left(), self.latencies.left())
        least = min(draws, min(self.queue.spare_count, self.rule.blank_count))
        return least < self.reserve or self.noise.left() < self.noise_reserve or self.lacks_rounds()

    def run_until(self, time: float) -> int:
        queue = self.queue
        while True:
            self.admit_timers(time)
            if not queue.length or queue.times[0] >= time:
                break
            if self.is_short():
                return SHORT
            event = queue.pop()
            node, answer = self.nodes[event.node], DONE
            if event.what <= DUPLICATE:
                self.deliver(node, event)
            elif event.what == TIMER:
                if node.down and not node.machine.keeps_time():
                    node.hold_back(event)
                    continue
                node.machine.on_timer(queue.now, event.token)
            elif event.what == TICK:
                answer = self.tick(event)
            elif event.what == RANGE:
                answer = self.follow_range()
            else:
                answer = event.token
            queue.recycle(event)
            if answer != DONE:
                return answer
        queue.now = time
        return DONE

    def await_changes(self) -> None:
        if self.changes.next_time() < math.inf:
            self.queue.schedule_first_at(RANGE, self.changes.next_time())

    def follow_range(self) -> int:
        if self.changes.stopped:
            return DONE
        used_up = self.changes.made == self.changes.count
        self.change_range_through(self.queue.now)
        self.await_changes()
        return SHORT if used_up else DONE

    def change_range_through(self, time: float) -> None:
        changes, now, some_left = self.changes, self.queue.now, False
        while changes.made < changes.count and changes.times[changes.made] <= time:
            sender, slot = changes.senders[changes.made], changes.slots[changes.made]
            route, near = self.nodes[sender].routes[slot], changes.near[changes.made] > 0
            route.link.out_of_range = not near
            self.neighbours[sender].reach(now, slot, route.receiver, near)
            self.neighbours[route.receiver].hear(now, route.slot, sender, near)
            some_left |= not near
            changes.made += 1
        for place in range(self.queue.length if some_left else 0):
            event = self.queue.events[place]
            if event.what <= DUPLICATE:
                node = self.nodes[event.sender]
                if node.routes[self.nodes[event.node].routes[event.slot].slot].link.out_of_range:
                    node.dropped += event.what == MESSAGE
                    event.what, event.token = FAULT, DONE  # the loop passes over it

    def admit_timers(self, until: float) -> None:
        """Move into the heap every wanted timer that could ring before the next event."""
        queue, due = self.queue, False
        while queue.first_in_line is not None:
            timer = queue.first_in_line
            early = timer.in_line_until > (min(queue.times[0], until) if queue.length else until)
            if early and not due:
                return
            due = True  # once here, dropping all the stale ones is cheaper than coming back
            wanted = self.nodes[timer.node].machine.wants_timer(timer.token)
            if wanted and early:
                return
            queue.first_in_line = timer.following
            if wanted:
                queue.push(timer)
            else:
                queue.recycle(timer)

    def deliver(self, node: Node, message: Event) -> None:
        if not node.down:
            node.received += 1
            node.payload_received += message.size
            node.duplicates += message.what == DUPLICATE
            node.machine.on_message(self.queue.now, message.slot, message)
        elif message.what != DUPLICATE:  # an unheard duplicate is no second loss
            self.nodes[message.sender].dropped += 1

    def start(self, number: int) -> None:
        raise NotImplementedError

    def tick(self, event: Event) -> int:
        raise NotImplementedError

    def lacks_rounds(self) -> bool:
        return False

    def list_awaited(self) -> None:
        pass


class GossipLoop(Loop):
    tick_times: list[float]
    tick_nodes: list[int]
    tick_slots: list[int]
    tick_routes: list[int]  # by their addresses
    tick_draws: list[float]
    tick_count: int
    steps_everyone: bool
    ticks_done: int

    def start(self, number: int) -> None:
        """Schedule the tick of this number, among those that are loaded."""
        if number < self.tick_count:
            coming = min(number + _AHEAD, self.tick_count - 1)
            self.fetcher.fetch(self.tick_nodes[coming], self.tick_routes[coming])
            delay = max(self.tick_times[number] - self.queue.now, 0.0)
            self.queue.schedule(TICK, self.tick_nodes[number], delay).token = number

    def tick(self, event: Event) -> int:
        self.start(event.token + 1)
        if self.steps_everyone:
            for index in range(self.size):
                if not self.nodes[index].down:
                    self.nodes[index].rule.every_tick(self.ticks_done)
            self.ticks_done += 1
        node, slot = self.nodes[event.node], self.tick_slots[event.token]
        if self.changing:
            slot = self.neighbours[event.node].pick(slot, self.tick_draws[event.token])
        if not node.down and slot != NOBODY:
            node.machine.on_tick(self.queue.now, slot)
        return DONE


class Round:
    waits: list[float]  # for each node, until the tick at which it begins this round
    readings: int  # the address for them, if this round is a checkpoint
    reported: int  # how many nodes have left it
    messages: int  # that those had sent by then
    payload_bytes: int


class RoundLoop(Loop):
    nodes: list[RoundNode]  # type: ignore[assignment]
    rounds: list[Round]  # those that nodes are in, or may soon be
    first_round: int
    round_count: int
    last_round: float
    furthest: int  # the latest round that some node has left
    ended: int  # the checkpoint's round that all have just left
    ready: int  # how many ticks the nodes have had in all

    def lacks_rounds(self) -> bool:
        if self.changes.by_round and self.changes.end <= self.ready // self.size:
            return True
        return self.furthest + 2 >= self.first_round + self.round_count

    def open_when_all_are_ready(self) -> None:
        self.ready += 1
        if self.changing and not self.ready % self.size:
            if self.changes.by_round:
                self.change_range_through(self.ready // self.size - 1)
            for index in range(self.size):
                self.nodes[index].machine.open_round(self.queue.now)

    def start(self, number: int) -> None:
        """Have this node wait for its next round."""
        upcoming = self.nodes[number].machine.finished + 1
        if upcoming <= self.last_round:
            self.queue.schedule(
                TICK, number, self.rounds[upcoming - self.first_round].waits[number]
            )

    def tick(self, event: Event) -> int:
        node = self.nodes[event.node]
        if not node.ready:
            node.ready, node.machine.since = True, self.queue.now
            self.open_when_all_are_ready()
        if not node.resume():
            return DONE
        self.start(node.index)
        self.ended = node.machine.finished
        self.furthest = max(self.furthest, self.ended)
        left = self.rounds[self.ended - self.first_round]
        left.reported += 1
        if not left.readings:
            return DONE
        node.rule.observe_into(left.readings + node.index * self.reading_bytes)
        left.messages += node.sent
        left.payload_bytes += node.payload_sent
        return ROUND_OVER if left.reported == self.size else DONE

    def list_awaited(self) -> None:
        link = 0
        for index in range(self.size):
            machine = self.nodes[index].machine
            for slot in range(machine.degree):
                self.numbers[link + slot] = machine.awaits(slot)
            link += machine.degree
