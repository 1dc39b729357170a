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

from typing import Any

from gossipsim.algorithms.entries import Answer, Table
from gossipsim.algorithms.relay import EVERYONE, TOLERANCE, Relay, Relaying
from gossipsim.rules.actor import ActorRule, Message
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.running import NOBODY

_SOLVING = "solve"  # the name of the root's timer
# In time-outs: the root solves once no news has come for a while, or it has waited long enough.
_LULL, _LONGEST_WAIT = 4, 32


class Tree(Relay):
    parameters = {
        "beacon_every": Parameter(30, above=0, whole=True),
        "patience": Parameter(20, above=0, whole=True),
        "tolerance": TOLERANCE,
    }

    def begin(self, before: Any) -> None:
        self.gateways = gateways = self.held.program.gateways
        self.is_gateway = self.id in gateways
        self.name = gateways.index(self.id) - len(gateways) - 1 if self.is_gateway else self.id
        self.term, self.root, self.parent = -1, NOBODY, NOBODY
        relied_on = False
        if before:
            self.term, self.root, self.parent = before.term, before.root, before.parent
            holds_others = any(owner != self.id for owner in self.held.table)
            relied_on = bool(before.asking or (gateways and holds_others))
        self.held.begin(self._machine.rule.reading)
        self._forget_the_tree()
        if self.root != NOBODY and (relied_on or self.parent == NOBODY):
            self._found()
        self.on_own_entry()

    def _forget_the_tree(self) -> None:
        self.timers.clear()
        self.unanswered = {}
        self.edition = 0  # of the answer that it holds from this tree; 0 is none
        self.children: dict[int, int] = {}  # the edition that each is known to hold
        self.asking: set[int] = set()  # children that need the answer, or did until they left
        self.report = 0  # the id of the report that is open
        self.reported: Table | None = None
        self.ticks = self.silent_ticks = 0
        self.next_beacon = 2.0
        self.news_since: float | None = None

    def _join(self, term: int, root: int, parent: int) -> None:
        self.term, self.root, self.parent = term, root, parent
        self._forget_the_tree()
        for owner in list(self.held.table):
            self.held.forget(owner)
        self.held.learn(self.id, self.held.own)
        self.serve_soon(EVERYONE)
        # By then a better tree may have come along, and spared it the report.
        self.serve_soon(_SOLVING if parent == NOBODY else parent, _LULL)

    def _found(self) -> None:
        self._join(self.term + 1, self.name, NOBODY)

    def on_own_entry(self) -> None:
        if self.root != NOBODY:
            self.serve_soon(_SOLVING if self.parent == NOBODY else self.parent, 1)

    def on_tick(self) -> None:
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

    def on_link(self, neighbour: int, in_range: bool) -> None:
        if in_range and self.root != NOBODY:
            self.serve_soon(EVERYONE)
        elif neighbour == self.parent:
            self._found()
        else:
            self.children.pop(neighbour, None)
            self.answered(neighbour)

    def _misses_parent(self) -> bool:
        return self.silent_ticks > 2 * self.beacon_every

    def on_message(self, sender: int, message: Message) -> None:
        term, root = message.tree
        if (term, -root) > (self.term, -self.root):
            takes_over = self.is_gateway and self.name < root
            self._join(term, *((self.name, NOBODY) if takes_over else (root, sender)))
        if (term, root) != (self.term, self.root):
            self.serve_soon(EVERYONE)
            return
        if sender == self.parent:
            self.silent_ticks = 0
        if self.unanswered.get(sender, 0) > _LULL:  # it is there after all
            self.answered(sender)
            self.serve_soon(sender)
        if message.kind == "ACK":
            self._on_ack(sender, message.number)
            return
        self.count_arrival()
        if message.kind == "REPORT":
            self._on_report(sender, message.edition, message.entries)
        elif message.kind == "ANSWER" and message.number > self.edition:
            self._pass_down(message.number, message.answer)
        if message.kind != "BROADCAST":
            self._send(sender, "ACK", message.number)

    def _on_report(self, child: int, edition: int, entries: Table) -> None:
        self.children[child] = edition
        if not self.gateways or not entries.keys().isdisjoint(self.gateways):
            self.asking.add(child)
        if edition < self.edition:
            self.serve_soon(child)
        if not sum(self.held.learn(owner, entry) for owner, entry in entries.items()):
            return
        if self.parent != NOBODY:
            self.serve_soon(self.parent, 1)
            return
        if self.news_since is None:
            self.news_since = self.now
        if self.now - self.news_since < _LONGEST_WAIT * self.timeout:
            self.cancel_timer(_SOLVING)
        self.serve_soon(_SOLVING, _LULL)

    def _on_ack(self, sender: int, number: int) -> None:
        if sender in self.children and number > self.children[sender]:
            self.children[sender] = number
        elif sender == self.parent and number == self.report and self.reported is not None:
            for owner, entry in self.reported.items():
                if self.held.table.get(owner) == entry:
                    self.held.forget(owner)
            self.reported = None
        else:
            return
        self.answered(sender)
        self.serve_soon(sender)

    def _pass_down(self, edition: int, answer: Answer) -> None:
        self.edition, self.held.answer = edition, answer
        for child in self.children:
            self.serve_soon(child)

    def on_timer(self, name: Any) -> None:
        if name == EVERYONE:
            self.broadcast("BROADCAST", tree=(self.term, self.root))
        elif name == _SOLVING:
            self._solve()
        elif name == self.parent:
            self._report()
        elif name in self.asking and self.children.get(name, self.edition) < self.edition:
            self._send(name, "ANSWER", self.edition, answer=self.held.answer)
            self.await_answer(name)
        # An open report keeps each entry's owner and version.
        self.count_buffers(len(self.children) + 2 * len(self.reported or ()))

    def _solve(self) -> None:
        self.news_since = None
        if self.children or self.ticks:  # a root that nobody has yet joined keeps its old answer
            answer = self.held.solution()
            if not self.edition or answer != self.held.answer:
                self._pass_down(self.edition + 1, answer)
        else:
            self.serve_soon(_SOLVING, _LONGEST_WAIT)

    def _report(self) -> None:
        """With no entries, a report only asks whether the parent is still there."""
        if self.unanswered.get(self.parent, 0) > self.patience:
            self._machine.gave_up += 1
            self._found()
        elif self.held.table or self._misses_parent():
            entries = self.held.batch(self.held.table)
            if entries != self.reported:
                self.report, self.reported = self.new_id(), entries
            self._send(self.parent, "REPORT", self.report, edition=self.edition, entries=entries)
            self.await_answer(self.parent)

    def _send(self, to: int, kind: str, number: int, **content: object) -> None:
        self.send(to, kind, number=number, tree=(self.term, self.root), **content)

    def beside_entries(self) -> Any:
        """Its own entry leaves its table, so changes are measured from a copy."""
        return super().beside_entries(), self.held.own[1] if self.tolerance else ()


class _Machine(Relaying):
    registers = (
        *("term", "root", "parent", "edition", "report", "serial", "version"),
        *("ticks", "next_beacon", "silent_ticks", "news_since"),
    )
    float_fields = ("entries", "answer")


RULE = ActorRule.of(
    Tree,
    "tree",
    summary="Not gossip: the data goes up a tree to one node, and the answer comes down",
    collects="tree",
    needs_replies=True,
    machine=_Machine,
)
