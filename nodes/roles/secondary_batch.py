"""ST's part in a slot. In the paper it listens through Session 1, and then relays for PT, sends its
own packets, and XORs the two. Which packets go when is for a scheme to say, lane by lane.
"""

from collections.abc import Iterator
from inspect import GEN_RUNNING, getgeneratorstate

from nodes.basics.errors import RunError
from nodes.basics.version import NEWER_CHANNEL
from nodes.protocol.columns import as_bits, number_column, pack_vectors
from nodes.protocol.feedback import Conditions, History
from nodes.protocol.frame import Flow, Frame
from nodes.protocol.in_air import Sent
from nodes.protocol.knowledge import Knowledge
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import (
    FOREVER,
    NO_PACKET,
    UNUSED,
    Answers,
    Grant,
    NeedsRoom,
    Open,
    Reception,
    Setup,
    Transmission,
)
from nodes.protocol.packets import PRIMARY, SECONDARY, all_below
from nodes.roles.driver import NOTHING_LEFT, Choice, Driver
from nodes.roles.overhearing import Notes, Overhearing
from nodes.roles.role import BatchState
from nodes.roles.send_check import SchemeError, SendCheck
from nodes.schemes.catalogue import Catalogue

PROGRESS_CHECK_SLOTS = 512


class SecondaryBatch(BatchState):
    def __init__(
        self, setup: Setup, opening: Open, catalogue: Catalogue, conditions: Conditions
    ) -> None:
        super().__init__(setup, opening)
        self._catalogue, self._conditions = catalogue, conditions
        self._counts, self._has_room_for_vectors = (setup.np, setup.ns), opening.combinations
        self._overheard = Overhearing(self.lanes, setup.np, setup.feedback_delay)
        self._knowledge = Knowledge(self.lanes, self._counts, setup.feedback_delay)
        self._drivers: dict[int, Driver] = {}
        self._choices: list[Iterator[Choice]] = [iter(())] * self.lanes  # each driver's
        self._taken_over = Lanes(self.lanes)
        self._slot: int | None = None  # of the last Grant

    def listen(self, reception: Reception) -> Answers:
        if reception.from_pr:
            self._overheard.answered(reception.from_pr, reception.from_other)
        self._overheard.sent(reception.primary)
        return super().listen(reception)

    def transmit(self, grant: Grant) -> Transmission | NeedsRoom:
        granted = Lanes.of(grant.granted, self.lanes)
        if grant.slot != self._slot:  # a slot's further Grants, for lanes handed over, bring none
            self._slot = grant.slot
            self._overheard.answered(grant.from_pr, grant.from_other)
            self._knowledge.next_slot(grant.from_pr, grant.from_other)
        if handed_over := granted - self._taken_over:
            self._take_over(handed_over)

        session, sent = self._ask_schemes(list(granted), grant.slot)
        primary, secondary = number_column(sent.primary), number_column(sent.secondary)
        vectors = pack_vectors(self.setup.np, sent.vectors)
        if vectors and not self._has_room_for_vectors:
            return self._ask_for_room()
        payloads = self.codec.encode(session, primary, secondary, vectors)
        transmission = Transmission(
            self.scheme, self.frame, grant.slot, session, primary, secondary, payloads, vectors
        )
        self._knowledge.in_air.add(self._knowledge.now, sent, transmission)
        return transmission

    def deciding(self) -> tuple[object, int] | None:
        """For the watchdog: the frame and the slot that a scheme is deciding now, if any."""
        for driver in list(self._drivers.values()):
            if getgeneratorstate(driver.choices) == GEN_RUNNING:
                return driver.frame, driver.frame.slot
        return None

    def clear(self, lane: int) -> None:
        super().clear(lane)
        self._overheard.clear(lane)
        self._knowledge.in_air.clear(lane)
        self._taken_over -= Lanes.numbered([lane], self.lanes)
        starts = (self._drivers[other].history.start for other in self._taken_over)
        self._knowledge.forget_answers(before=min(starts, default=self._knowledge.now))

    def _take_over(self, handed_over: Lanes) -> None:
        """PT is done with these lanes. Start each one's scheme on what Session 1 has left."""
        self._taken_over |= handed_over
        lanes = list(handed_over)
        held = as_bits(self.codec.primary.held[lanes])
        for lane, at_st, notes in zip(lanes, held, self._overheard.notes(lanes), strict=True):
            self._drivers[lane] = driver = self._driver(lane, at_st, notes)
            self._choices[lane] = driver.choices

    def _driver(self, lane: int, at_st: int, notes: Notes) -> Driver:
        shape, knowledge = self.frame_in(lane), self._knowledge
        np, ns = shape.np, shape.ns  # the paper's Np and Ns
        # PT hands over only when PR or ST has each packet, so PR lacks none that ST lacks. And if
        # PT persists for ever, PR lacks none, whatever ST has overheard.
        at_pr = all_below(np) if shape.persistence == FOREVER else notes.at_pr
        knowledge.lacking.start(lane, np, ns, (at_st & ~at_pr, all_below(np) & ~notes.at_sr))
        history = History(knowledge, lane)
        flows = Flow(PRIMARY, np, knowledge, lane), Flow(SECONDARY, ns, knowledge, lane)
        frame = Frame(shape.number, flows, notes.slots, history, self._conditions)
        check = SendCheck(at_st, ns, room=self._counts)
        return Driver(self._catalogue.get(shape.scheme), frame, history, check)

    def _ask_schemes(self, lanes: list[int], slot: int) -> tuple[bytes, Sent]:
        """The column of sessions, and what the schemes have chosen."""
        choices, sessions, vectors = self._choices, [UNUSED] * self.lanes, [b""] * self.lanes
        primary, secondary = [NO_PACKET] * self.lanes, [NO_PACKET] * self.lanes
        try:
            for lane in lanes:
                choice = next(choices[lane], NOTHING_LEFT)
                sessions[lane], primary[lane], secondary[lane], vectors[lane] = choice
            if slot % PROGRESS_CHECK_SLOTS == 0:
                for lane in Lanes.of(bytes(sessions), self.lanes):
                    self._drivers[lane].check_progress()
        except SchemeError as error:
            frame = self.frame_in(lane)
            place = f"frame {frame.number}, slot {slot - frame.start}"
            raise RunError(f"scheme {frame.scheme}, {place}: {error}") from None
        return bytes(sessions), Sent(lanes, primary, secondary, vectors)

    def _ask_for_room(self) -> NeedsRoom:
        if not self.setup.extended:
            raise RunError(f"scheme {self.scheme} sends combinations, which need {NEWER_CHANNEL}")
        return NeedsRoom()
