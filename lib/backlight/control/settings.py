"""Keeps levels, on/off and options through a power loss, and spares the flash."""

from backlight.control import settings_format
from backlight.control.curve import FULL
from backlight.control.options import is_allowed
from backlight.control.timing import IDLE_MS, Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol

    from backlight.control.events import Log
    from backlight.control.light import Light
    from backlight.control.options import Owner
    from backlight.hal.interface import Hal, Spec

    class Stored(Protocol):
        """What the settings are taken from, and put back into."""

        hal: Hal
        log: Log
        board: Spec
        lights: list[Light]

        @property
        def parts(self) -> Sequence[Owner]: ...

    class Keeper(Protocol):
        """A part with something of its own that must outlive a restart."""

        name: str

        def memory(self) -> Spec:
            """Empty if there is nothing to keep. Call `touch` when it changes."""

        def recall(self, memory: Spec) -> None:
            """Called once, after the levels are restored. Any value may be of any type."""


_QUIET_MS = 3000
_INTERVAL_MS = 60_001


class Settings(Service):
    """A save programs a page of flash. Room for that is made in the dark, by an erase."""

    # build: start-up only
    def __init__(self, system: "Stored") -> None:
        super().__init__(system.hal)
        self._system = system
        self._store: "Any" = system.hal.open_store()
        self._quiet = self.timer()
        self._interval = self.timer()
        self._touched = self._failing = False
        self._has_levels = False  # whether the stored record has any
        self._tried_for_room = False  # since the last write: a try that fails may still erase
        self._saved: "Spec | None" = None  # until settings that can be used have been read
        self.keepers: "list[Keeper]" = []
        self._memories: "Spec" = {}  # read, and not yet handed to their keepers

    def _owners(self) -> "list[Owner]":
        owners: "list[Owner]" = list(self._system.lights)
        owners.extend(self._system.parts)
        return owners

    def _options(self, owner: "Owner") -> "Spec":
        transient = owner.TRANSIENT_OPTIONS
        return {key: owner.get_option(key) for key in owner.OPTIONS if key not in transient}

    def _snapshot(self) -> "Spec":
        """Options are kept only where they differ from the board file, so that edits to it show."""
        options = {}
        for owner in self._owners():
            defaults = self._defaults[owner.name]
            changed = {k: v for k, v in self._options(owner).items() if v != defaults[k]}
            if changed:
                options[owner.name] = changed
        lights = {
            light.name: {"on": light.on, "level": light.own_level, "raw": light.own_raw}
            for light in self._system.lights
        }
        snapshot = {"board": self._system.board["identity"], "lights": lights, "options": options}
        memories = {each.name: each.memory() for each in self.keepers if each.memory()}
        memories.update(self._memories)
        if memories:
            snapshot["parts"] = memories
        return snapshot

    # build: start-up only
    def load(self) -> None:
        self._defaults = {owner.name: self._options(owner) for owner in self._owners()}
        problem = self._apply_stored()
        if problem:
            self._system.log.add(f"settings {problem}; using the board file's instead")
        self._saved = None if problem else self._snapshot()
        self._make_room()
        for keeper in self.keepers:
            keeper.recall(_table(self._memories.pop(keeper.name, None)))

    # build: start-up only
    def _apply_stored(self) -> "str | None":
        try:
            records = self._store.read()
        except OSError as error:
            return f"cannot be read ({error})"
        for record in records:
            stored = settings_format.decode(record)
            if stored is not None:
                break
        else:
            return "are damaged, or from a later firmware" if records else None
        if stored.get("board") != self._system.board["identity"]:
            return "belong to another board"
        memories = _table(stored.get("parts"))
        self._memories = {x.name: memories[x.name] for x in self.keepers if x.name in memories}
        refused = []
        for owner in self._owners():
            options = _table(_table(stored.get("options")).get(owner.name))
            for key in sorted(self._defaults[owner.name]):  # max before min
                if key in options and is_allowed(owner, key, options[key]):
                    owner.set_option(key, options[key])
                elif key in options:
                    refused.append(f"{owner.name} {key}")
        self._has_levels = "lights" in stored
        for light in self._system.lights if self._has_levels else ():
            if not _restore(light, _table(_table(stored.get("lights")).get(light.name))):
                refused.append(f"{light.name} level")
        return f"for {', '.join(refused)} are out of range" if refused else None

    # build: load on use
    def reset(self) -> None:
        for owner in self._owners():
            for key, value in sorted(self._defaults[owner.name].items()):
                owner.set_option(key, value)
        for light in self._system.lights:
            light.request(light.spec["level"], source="default")
            light.switch(True)
        self.touch()

    def touch(self) -> None:
        """Something may have changed."""
        self._touched = True
        self._quiet.start(_QUIET_MS)

    def save(self) -> bool:
        """Store now. False if nothing had changed. Raises OSError if the write fails."""
        snapshot = self._snapshot()
        changed = snapshot != self._saved
        if changed:
            self._interval.start(_INTERVAL_MS)
            self._tried_for_room = False
            self._store.write(settings_format.encode(snapshot))
            self._saved, self._has_levels = snapshot, True
        self._touched = self._failing = False
        return changed

    def _make_room(self) -> None:
        """An erase blinds the board for up to 400 ms, so call this only while it is dark."""
        if self._tried_for_room:
            return
        store, self._tried_for_room = self._store, True
        try:
            if self._saved and hasattr(store, "_is_crowded") and store._is_crowded():
                store._start_again(self._encoded(self._saved))
        except (OSError, MemoryError):
            pass  # the next ordinary save tells of it

    def _encoded(self, saved: "Spec") -> bytes:
        record = dict(saved)
        if not self._has_levels:  # the board file's still apply, and may yet be edited
            del record["lights"]
        return settings_format.encode(record)

    def _store_memory(self, keeper: "Keeper") -> None:
        """Store one keeper's memory now. All else stays as it was stored, and keeps its schedule.

        Settings that could not be used are left alone, since their owner may want them back.
        """
        if self._saved is None:
            return
        saved = dict(self._saved)
        memories = dict(saved.pop("parts", {}))
        memories[keeper.name] = keeper.memory()
        memories = {name: memory for name, memory in memories.items() if memory}
        if memories:
            saved["parts"] = memories
        self._tried_for_room = False
        try:
            self._store.write(self._encoded(saved))
            self._saved = saved
        except OSError:
            pass  # the next ordinary save tells of it

    def flush(self) -> None:
        """Store what is waiting. A failure is told once, and tried again a minute later."""
        try:
            if self._touched:
                self.save()
        except OSError as error:
            if not self._failing:
                self._system.log.add(f"settings not saved ({error}): is the disk full?")
            self._failing = True

    def step(self) -> int:
        wait_ms = self._interval.left_ms() or self._quiet.left_ms()
        if not self._touched:
            for light in self._system.lights:
                if light.applied_raw or light.needs_power():
                    return IDLE_MS
            self._make_room()
            return IDLE_MS
        if not wait_ms:
            if any(light.fading for light in self._system.lights):
                return 100
            self.flush()
        return wait_ms or IDLE_MS


def _table(value: "Any") -> "Spec":
    return value if isinstance(value, dict) else {}


# build: start-up only
def _restore(light: "Light", stored: "Spec") -> bool:
    on, level, raw = stored.get("on"), stored.get("level"), stored.get("raw")
    if not (type(on) is bool and type(level) is int and type(raw) is int and 0 <= level <= FULL):
        return False
    if not light.to_raw(max(0, level - 1)) <= raw <= light.to_raw(level):
        if not 0 <= raw <= 65535:
            return False
        raw = None  # stored under another luminance table: the lightness is what was meant
    light.request(level, raw, source="stored")
    light.switch(on)
    return True
