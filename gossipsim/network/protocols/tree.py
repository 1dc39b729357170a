"""A spanning tree: the data goes up to the root, which solves the problem and tells the others.

    BROADCAST(tree)                a beacon; whoever hears of a better tree joins it, as a child
    REPORT(tree, entries)  →       to the parent, resent until  ←  ACK
    ANSWER(tree, answer)  →        to each child, resent until  ←  ACK

A tree is known by its term and its root. A later term is better, and then a lower root. A node
joins only a better tree than its own, so no loop can form. One that has heard of no tree by its
first tick founds one. So does one whose parent has fallen silent, with the next term: everyone
then joins that tree, and reports again. The root keeps each entry until that happens.

A node keeps its place in the tree where a reboot does not reach. If others relied on it, their
entries may be lost, so it founds a new tree.

If only some *gateways* need the answer, they count as the lowest roots, and take over any tree
whose root is higher. The answer goes down only to the children that have reported for a gateway.
So others rely on a node only while it has such a child, or holds entries that are not its own.
"""

from gossipsim.network.protocols.machine import (
    ACK,
    ANSWER,
    BROADCAST,
    REPORT,
    Host,
    Message,
    Timing,
)
from gossipsim.network.protocols.relay import EVERYONE, Relay
from gossipsim.rules.collector import WORD_BYTES, Answer, Collector, Table
from gossipsim.rules.running import NOBODY

_SOLVING = -2  # stands in for a slot, for the root's timer
# In time-outs: the root solves once no news has come for a while, or it has waited long enough.
_LULL, _LONGEST_WAIT = 4, 32


class Tree(Relay):
    registers = (
        *("term", "root", "parent", "edition", "report", "serial", "version"),
        *("ticks", "next_beacon", "silent_ticks", "news_since"),
    )

    def __init__(self, rule: Collector, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.beacon_every = rule.program.parameters["beacon_every"]
        self.patience = rule.program.parameters["patience"]
        self.term, self.root, self.parent = -1, NOBODY, NOBODY
        self.gateways = gateways = rule.program.gateways
        self.is_gateway = rule.id in gateways
        self.name = gateways.index(rule.id) - len(gateways) - 1 if self.is_gateway else rule.id
        self._begin()

    def _begin(self) -> None:
        self.timers, self.unanswered = {}, {}
        self.edition = 0  # of the answer that it holds from this tree; 0 is none
        self.children: dict[int, int] = {}  # by slot, the edition that each is known to hold
        self.asking: set[int] = set()  # children that need the answer, or did until they left
        self.report = 0  # the id of the report that is open
        self.reported: Table | None = None
        self.ticks = self.silent_ticks = 0
        self.next_beacon = 2.0
        self.news_since: float | None = None

    def _join(self, term: int, root: int, parent: int) -> None:
        self.term, self.root, self.parent = term, root, parent
        self._begin()
        rule = self.rule
        for owner in list(rule.table):
            rule.forget(owner)
        rule.learn(rule.id, rule.own)
        self.serve_soon(EVERYONE)
        # By then a better tree may have come along, and spared it the report.
        self.serve_soon(_SOLVING if parent == NOBODY else parent, _LULL)

    def _found(self) -> None:
        self._join(self.term + 1, self.name, NOBODY)

    def on_reboot(self, now: float) -> None:
        holds_others = any(owner != self.rule.id for owner in self.rule.table)
        relied_on = self.asking or (self.gateways and holds_others)
        if self.root != NOBODY and (relied_on or self.parent == NOBODY):
            self._found()
        else:
            self._begin()

    def on_new_reading(self) -> None:
        if self.root != NOBODY:
            self.serve_soon(_SOLVING if self.parent == NOBODY else self.parent, 1)

    def on_tick(self, now: float, slot: int) -> None:
        if self.root == NOBODY:
            self._found()
            return
        self.ticks += 1
        if self.ticks >= self.next_beacon:
            self.next_beacon += min(self.next_beacon, self.beacon_every)
            self.serve_soon(EVERYONE)
        self.silent_ticks += 1
        if self.parent != NOBODY and self._misses_parent():
            self.serve_soon(self.parent)

    def on_reach(self, now: float, slot: int, near: bool) -> None:
        if near and self.root != NOBODY:
            self.serve_soon(EVERYONE)
        elif slot == self.parent:
            self._found()
        else:
            self.children.pop(slot, None)
            self.answered(slot)

    def _misses_parent(self) -> bool:
        return self.silent_ticks > 2 * self.beacon_every

    def on_message(self, now: float, slot: int, message: Message) -> None:
        theirs = message.offer
        assert theirs is not None
        term, root = theirs.tree
        if (term, -root) > (self.term, -self.root):
            takes_over = self.is_gateway and self.name < root
            self._join(term, *((self.name, NOBODY) if takes_over else (root, slot)))
        if (term, root) != (self.term, self.root):
            self.serve_soon(EVERYONE)
            return
        if slot == self.parent:
            self.silent_ticks = 0
        if self.unanswered.get(slot, 0) > _LULL:  # it is there after all
            self.answered(slot)
            self.serve_soon(slot)
        if message.kind == ACK:
            self._on_ack(slot, message.exchange)
            return
        self.count_arrival()
        if message.kind == REPORT:
            self._on_report(now, slot, message.nonce, theirs.entries)
        elif message.kind == ANSWER and message.exchange > self.edition:
            self._pass_down(message.exchange, theirs.answer)
        if message.kind != BROADCAST:
            self._send(slot, ACK, message.exchange)

    def _on_report(self, now: float, slot: int, edition: int, entries: Table) -> None:
        self.children[slot] = edition
        if not self.gateways or not entries.keys().isdisjoint(self.gateways):
            self.asking.add(slot)
        if edition < self.edition:
            self.serve_soon(slot)
        if not sum(self.rule.learn(owner, entry) for owner, entry in entries.items()):
            return
        if self.parent != NOBODY:
            self.serve_soon(self.parent, 1)
            return
        if self.news_since is None:
            self.news_since = now
        if now - self.news_since < _LONGEST_WAIT * self.timing.timeout:
            self.timers.pop(_SOLVING, None)
        self.serve_soon(_SOLVING, _LULL)

    def _on_ack(self, slot: int, number: int) -> None:
        if slot in self.children and number > self.children[slot]:
            self.children[slot] = number
        elif slot == self.parent and number == self.report and self.reported is not None:
            for owner, entry in self.reported.items():
                if self.rule.table.get(owner) == entry:
                    self.rule.forget(owner)
            self.reported = None
        else:
            return
        self.answered(slot)
        self.serve_soon(slot)

    def _pass_down(self, edition: int, answer: Answer) -> None:
        self.edition, self.rule.answer = edition, answer
        for slot in self.children:
            self.serve_soon(slot)

    def serve(self, now: float, slot: int) -> None:
        if slot == EVERYONE:
            self.broadcast(self.rule.message(tree=(self.term, self.root)))
        elif slot == _SOLVING:
            self._solve()
        elif slot == self.parent:
            self._report()
        elif slot in self.asking and self.children.get(slot, self.edition) < self.edition:
            self._send(slot, ANSWER, self.edition, answer=self.rule.answer)
            self.await_answer(slot)
        words = len(self.children) + len(self.timers) + len(self.unanswered)
        words += 2 * len(self.reported or ())  # each entry's owner and version
        self.buffer_bytes = max(self.buffer_bytes, WORD_BYTES * words)

    def _solve(self) -> None:
        self.news_since = None
        if self.children or self.ticks:  # a root that nobody has yet joined keeps its old answer
            answer = self.rule.solution()
            if not self.edition or answer != self.rule.answer:
                self._pass_down(self.edition + 1, answer)
        else:
            self.serve_soon(_SOLVING, _LONGEST_WAIT)

    def _report(self) -> None:
        """With no entries, a report only asks whether the parent is still there."""
        if self.unanswered.get(self.parent, 0) > self.patience:
            self.gave_up += 1
            self._found()
        elif self.rule.table or self._misses_parent():
            entries = self.rule.batch(self.rule.table)
            if entries != self.reported:
                self.report, self.reported = self.serial, entries
            self._send(self.parent, REPORT, self.report, entries=entries)
            self.await_answer(self.parent)

    def _send(self, slot: int, kind: int, number: int, **content: object) -> None:
        payload = self.rule.message(tree=(self.term, self.root), **content)
        self.host.send(slot, kind, number, self.edition, payload)
