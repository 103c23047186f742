# SPDX-License-Identifier: BSD-2-Clause
"""The cards named bt878 and meteor: the models in tests/models, as PCI devices of a QEMU guest."""

import contextlib
import dataclasses
import socket
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from devkit import cargo, kmod
from devkit.process import ToolError
from devkit.tree import Tree

from ..vm.job import Job
from ..vm.machine import Wiring

EXIT_PATIENCE_SECONDS = 60
LOAD_DRIVER = """
kldload {0} || exit
sysctl -qN dev.{0}.0.%desc >/dev/null && exec "$@"
echo "{0}(4) did not attach to the card" >&2
exit 125
"""


@dataclass(frozen=True)
class Card:
    name: str
    driver: str
    slot: int

    @property
    def pin(self) -> int:
        """Where the q35 chipset leads the slot's interrupt."""
        return 20 + self.slot % 4

    @contextlib.contextmanager
    def plugged_into(self, job: Job, tree: Tree) -> Iterator[Job]:
        """With /etc/rc in charge, loading the driver is left to devmatch(8)."""
        loader = [] if job.use_rc else ["sh", "-c", LOAD_DRIVER.format(self.driver), "sh"]
        modules = [*job.modules, kmod.build_for_guest(tree, self.driver)]
        with contextlib.ExitStack() as stack:
            wiring = [*job.wiring]
            slots = next((found for found in wiring if isinstance(found, Slots)), None)
            if slots is None:
                slots = stack.enter_context(running(job.memory_mib))
                wiring.append(slots)
            wiring.append(slots.holding(self))
            command = [*loader, *job.command]
            yield dataclasses.replace(job, command=command, modules=modules, wiring=wiring)


BT878 = Card("bt878", "bktr", 16)
METEOR = Card("meteor", "meteor", 17)
CARDS = (BT878, METEOR)


@dataclass(frozen=True)
class Slots(Wiring):
    """What the cards share. QEMU has only one way in for interrupts, so one process plays all."""

    sockets: Mapping[Card, int] = dataclasses.field(default_factory=dict)

    def holding(self, card: Card) -> Wiring:
        descriptor = self.sockets[card]
        device = f"x-pci-proxy-dev,id={card.name},addr={card.slot:x},fd={descriptor}"
        return Wiring(None, ["-device", device], [descriptor])


def program() -> Path:
    return cargo.for_host().build("build", "--package=videobus-models")["videobus-card"]


@contextlib.contextmanager
def running(memory_mib: int) -> Iterator[Slots]:
    """Fails at the end if a model saw stray DMA."""
    ours, qemus = zip(*(socket.socketpair() for _ in range(1 + len(CARDS))), strict=True)
    qtest, *plugs = (end.fileno() for end in ours)
    cards = [f"{card.name}:{plug}:{card.pin}" for card, plug in zip(CARDS, plugs, strict=True)]
    command = [str(program()), "serve", f"--qtest={qtest}", *cards]
    with subprocess.Popen(command, pass_fds=[qtest, *plugs]) as models:
        for end in ours:
            end.close()
        qtest, *plugs = (end.fileno() for end in qemus)
        options = [
            *("-object", f"memory-backend-memfd,id=memory,size={memory_mib}M,share=on"),
            *("-machine", "memory-backend=memory", "-chardev", f"socket,id=qtest,fd={qtest}"),
            *("-object", "qtest,id=interrupts,chardev=qtest,log=none"),
        ]
        try:
            yield Slots(None, options, [qtest], dict(zip(CARDS, plugs, strict=True)))
        finally:
            for end in qemus:
                end.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                models.wait(EXIT_PATIENCE_SECONDS)
            models.kill()
    if models.returncode != 0:
        raise ToolError("FAILED: a card model found fault with the guest, or broke down")
