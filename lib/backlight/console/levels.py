"""set, get, on and off."""

# build: may be unloaded

from backlight import old_names
from backlight.console import parse
from backlight.console.parse import CommandError
from backlight.control.curve import to_level
from backlight.control.options import SWITCH, decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Call, Steps
    from backlight.control.light import Light

__getattr__ = old_names(__name__)


def _some(call: "Call", lights: "list[Light]") -> "list[Light]":
    if not lights:
        call.not_halted()
        if not call.system.lights:
            raise CommandError("this board has no light")
        raise CommandError("that is not a light; lights: " + _names(call.system.lights))
    return lights


def _names(lights: "list[Light]") -> str:
    return " ".join(light.name for light in lights)


def do_set(call: "Call") -> "Steps":
    lights = call.scope()[0] or _some(call, [])
    words, duration_ms = call.words, None
    count = len(words)
    if count > 1 and words[-2] == b"in":
        duration_ms, count = parse.duration_ms(words[-1]), count - 2
    elif b"in" in words:
        count = words.index(b"in")
        duration_ms = parse.duration_ms(parse.join_unit(words[count + 1 :]))
    if count == 2 and words[0] == b"raw":
        form, value = "raw", parse.raw(words[1])
    else:
        form, value = parse.level(words[0] if count == 1 else _spaced_level(call, count))
    if form == "level":
        for light in lights:
            light.request(value, None, duration_ms)
    elif form == "raw":
        level = to_level(value)
        for light in lights:
            light.request(level, value, duration_ms)
    elif form == "step":
        for light in lights:
            light._step(value, duration_ms, "console")
    else:
        _set_nits(lights, value, duration_ms)
    call.system.settings.touch()
    return _describe(call, lights)


def _spaced_level(call: "Call", count: int) -> bytes:
    call.words = call.words[:count]
    if not call.words:
        raise call.misuse()
    if call.words[0][:1].isalpha() and call.words[0] != b"raw":
        raise call.unknown_name("raw")
    return parse.join_unit(call.words)


def _set_nits(lights: "list[Light]", hundredths: int, duration_ms: "int | None") -> None:
    # All are worked out before any is set, so that an error changes nothing.
    raws = []
    for light in lights:
        raws.append(_from_nits(light, hundredths))
    for light in lights:
        raw = raws.pop(0)
        light.request(to_level(raw), raw, duration_ms)


def _from_nits(light: "Light", hundredths: int) -> int:
    full_nits = light.full_nits()
    if not full_nits:
        raise CommandError(f"nits need `nits` in the board file's [lights.{light.name}]")
    if hundredths > full_nits * 100 + 0.5:
        raise CommandError(f"{light.name} gives 0 to {full_nits:g} nits")
    raw = hundredths and min(65535, max(1, round(hundredths * 655.35 / full_nits)))
    return light.table.raw_for(raw) if light.table else raw


def _describe(call: "Call", lights: "list[Light]") -> "Steps":
    described = []
    for light in lights:
        yield 0
        described.append(light_data(light) if call.json else _light_text(light))
    if call.json:
        call.data["lights"] = described
    else:
        call.summary = "; ".join(map(str, described))


def given(light: "Light") -> "tuple[int, int, str | None]":
    """The level and raw value that the chip really gives, and why they are not those asked for."""
    if not (light.miss and light.applied_raw):
        return light.applied_level, light.applied_raw, light.limited_by
    raw = min(65535, round(light.applied_raw * light.miss[0]))
    return light.to_level(raw), raw, light.limited_by or light.miss[1]


def light_data(light: "Light") -> object:
    full_nits = light.full_nits()
    level, raw, limited_by = given(light)
    share = light.table.share_at(raw) if light.table else raw
    return {
        "name": light.name,
        "on": light.on,
        "level": light.level / 100,
        "applied": level / 100,
        "raw": raw,
        "nits": full_nits and round(share * full_nits / 65535, 1),
        "limited_by": limited_by,
        "fading": light.fading,
        "source": light.source,
    }


def _light_text(light: "Light") -> str:
    text = f"{light.name} {decimal(light.level, 2)}%"
    level, limited_by = light.target_level, light.limited_by
    if light.miss and light.target_raw:
        level = light.to_level(min(65535, round(light.target_raw * light.miss[0])))
        limited_by = limited_by or light.miss[1]
    if limited_by and light.on:
        text += f", limited by {limited_by} to {decimal(level, 2)}%"
    return text if light.on else text + ", off"


def do_get(call: "Call") -> "Steps":
    return _describe(call, _some(call, call.only_scope()[0]))


def _switch(call: "Call", on: bool) -> "Steps":
    lights, parts = call.only_scope()
    supplies = [] if call.system.lights else [part for part in parts if "power" in part.OPTIONS]
    for light in () if supplies else _some(call, lights):
        light.switch(on)
    for part in supplies:
        part.set_option("power", SWITCH[on])
    call.system.settings.touch()
    yield from _describe(call, lights)
    if supplies:
        call.summary = "; ".join(f"{part.name} {SWITCH[on]}" for part in supplies)


def do_on(call: "Call") -> "Steps":
    return _switch(call, True)


def do_off(call: "Call") -> "Steps":
    return _switch(call, False)
